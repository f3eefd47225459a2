import { spawnSync } from "node:child_process";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { faultsOf, startSimulation } from "./simulate.ts";

const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;
/** `SEEDS=1-200` runs a range of seeds, and `SEEDS=7` one. */
const [first, last = first] = (process.env.SEEDS ?? "2-3").split("-").map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);
const UNFENCED_SEED = 0;

describe.skipIf(!hasRedis)("two workers, two Postgres servers and a Redis (needs redis-server)", () => {
  let simulation;
  const ends = [];
  beforeAll(
    async () => void (simulation = await startSimulation([...seeds, UNFENCED_SEED], (end) => ends.unshift(end))),
  );
  afterAll(async () => {
    for (const end of ends) await end();
  });

  it.each(seeds.map((seed) => [seed, faultsOf(seed).join(", ")]))(
    "end as an undisturbed run does, with seed %i: %s",
    (seed) => simulation.run(seed),
    300_000,
  );

  it("corrupt the data once the fencing token is not checked", async () => {
    for (const shard of Object.values(simulation.cluster.shards)) {
      const [{ source }] = await shard.rows("select pg_get_functiondef('sluice.fence'::regproc) as source");
      expect(source).toContain(" and token = _token");
      await shard.rows(source.replace(" and token = _token", ""));
    }
    await expect(simulation.run(UNFENCED_SEED, ["freezeOverRewind"])).rejects.toThrow(/history.* to deeply equal/);
  }, 300_000);
});
