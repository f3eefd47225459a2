import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "@sluice/cli";
import type { Bench } from "./bench.ts";
import { Host } from "./host.ts";
import { scratchDatabase } from "./postgres.ts";
import { launch, until, type Launched } from "./processes.ts";

export const MAIN = join(import.meta.dirname, "../../../apps/cli/dist/main.js");
const KEYS = { deploy: "d".repeat(32), api: "a".repeat(32) };

export interface Sluice extends Launched {
  host: Host;
  /** Its settings, with which a further process joins it. */
  env: Record<string, string> & { POSTGRES_URL: string };
}

/** Starts the built product, by default whole and on a new database. It is stopped when the workload ends. */
export async function startSluice(
  bench: Bench,
  settings: Record<string, string>,
  command = "start",
  options: { detached?: boolean } = {},
): Promise<Sluice> {
  const folder = mkdtempSync(join(tmpdir(), "sluice-bench-"));
  const port = String(await freePort());
  const env = {
    BOOTSTRAP_DEPLOY_KEY: KEYS.deploy,
    BOOTSTRAP_API_KEY: KEYS.api,
    DATA_DIR: folder,
    // In place of the public gateway that is the default.
    ARWEAVE: "http://127.0.0.1:9",
    // So that `NODE_OPTIONS=--cpu-prof npm run bench` profiles the product.
    NODE_OPTIONS: process.env.NODE_OPTIONS ?? "",
    ...settings,
    POSTGRES_URL: settings.POSTGRES_URL ?? (await scratchDatabase(bench)),
    PORT: port,
  };
  // With the flag that `npm start`, the `sluice` command and the image all give.
  const launched = launch(process.execPath, ["--v8-pool-size=0", MAIN, command], env, folder, options);
  bench.defer(() => launched.stop().then(() => rmSync(folder, { recursive: true, force: true })));
  const url = `http://127.0.0.1:${port}`;
  await until("Sluice to start", () => {
    launched.assertRunning();
    return fetch(`${url}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    );
  });
  return { ...launched, env, host: new Host({ query: url, admin: `${url}/deploy`, ipfs: url }, KEYS) };
}
