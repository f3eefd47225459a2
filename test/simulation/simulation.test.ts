import { spawnSync } from "node:child_process";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CLUSTER_FAULTS, FAULTS } from "./faults.ts";
import { faultsOf, liesOf, startSimulation } from "./simulate.ts";

const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;
/** `SEEDS=1-200` runs a range of seeds, and `SEEDS=7` one. */
const [first, last = first] = (process.env.SEEDS ?? "2-3").split("-").map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);
/** `TOGETHER=20` runs that many seeds at once, under the same faults of the cluster. */
const together = Number(process.env.TOGETHER ?? 1);
const groups = [...Map.groupBy(seeds, (_, index) => Math.floor(index / together)).values()];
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

  for (const group of groups) {
    const [seed] = group;
    const faults = faultsOf(seed, together > 1 ? CLUSTER_FAULTS : FAULTS)
      .concat(liesOf(seed))
      .join(", ");
    it(`end as an undisturbed run does, with seed ${group.join(", ")}: ${faults}`, async () => {
      const outcomes = await Promise.allSettled(together > 1 ? simulation.runTogether(group) : [simulation.run(seed)]);
      const failures = outcomes.flatMap(({ reason }, index) =>
        reason ? [`Seed ${group[index]}: ${reason.message}`] : [],
      );
      if (failures.length > 0)
        throw new Error(failures.join("\n\n"), { cause: outcomes.find(({ reason }) => reason).reason });
    }, 900_000);
  }

  it("corrupt the data once the fencing token is not checked", async () => {
    for (const shard of Object.values(simulation.cluster.shards)) {
      const [{ source }] = await shard.rows("select pg_get_functiondef('sluice.fence'::regproc) as source");
      expect(source).toContain(" and token = _token");
      await shard.rows(source.replace(" and token = _token", ""));
    }
    simulation.cluster.unfenced = true;
    await expect(simulation.run(UNFENCED_SEED, ["freezeOverRewind"])).rejects.toThrow(/history.* to deeply equal/);
  }, 300_000);
});
