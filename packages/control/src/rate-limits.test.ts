import { spawnSync } from "node:child_process";
import { tmpdir } from "node:os";
import { connectRedis, createLogger } from "@sluice/platform";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../../test/support/client.ts";
import { spawnOwned } from "../../../apps/cli/src/local/owned-process.ts";
import { freePort } from "../../../apps/cli/src/local/ports.ts";
import { RateLimits } from "./rate-limits.ts";

const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

test.skipIf(!hasRedis)(
  "processes share a limit through Redis, and count alone while it is away (needs redis-server)",
  async () => {
    const port = await freePort();
    const server = spawnOwned("redis-server", [
      "--bind",
      "127.0.0.1",
      "--port",
      `${port}`,
      "--save",
      "",
      "--dir",
      tmpdir(),
    ]);
    onTestFinished(server.stop);
    const redis = await until(() => connectRedis(`redis://127.0.0.1:${port}`, createLogger({ LOG_LEVEL: "silent" })));
    onTestFinished(() => redis.disconnect());
    const pods = [0, 1, 2].map(() => new RateLimits(null, redis, {}));
    const admitted = async (name) => {
      const outcomes = await Promise.allSettled(
        Array.from({ length: 3000 }, (_, i) => pods[i % 3].spendQuery(name, 500)),
      );
      return outcomes.filter(({ status }) => status === "fulfilled").length;
    };

    expect(await admitted("shared")).toBe(500);
    await server.stop();
    expect(await admitted("alone")).toBe(1500);
  },
);
