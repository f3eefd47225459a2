import * as fc from "fast-check";
import { expect, it } from "vitest";
import { planLeases } from "./plan-leases.ts";

const worker = (id, networks = ["mainnet"]) => ({ id, networks });
const placements = (specs) =>
  specs.map((spec, deploymentId) => ({ deploymentId, network: "mainnet", synced: false, workerId: null, ...spec }));

it("spreads backfills, and only over workers that have the network", () => {
  const plan = planLeases(
    [worker(1), worker(2), worker(3, ["base"])],
    placements([{}, {}, { network: "base" }, { network: "near" }]),
  );
  expect([...plan]).toEqual([
    [0, 1],
    [1, 2],
    [2, 3],
  ]);
});

it("gives a worker that joins one of two backfills, but not a lone one", () => {
  expect(planLeases([worker(1), worker(2)], placements([{ workerId: 1 }, { workerId: 1 }])).size).toBe(1);
  expect(planLeases([worker(1), worker(2)], placements([{ workerId: 1 }])).size).toBe(0);
});

it("comes to rest with the load about even", async () => {
  const spec = fc.record({ synced: fc.boolean(), workerId: fc.constantFrom(null, 1, 1, 2) });
  const settles = fc.property(fc.array(spec, { maxLength: 200, size: "max" }), (specs) => {
    const current = placements(specs);
    let plan;
    for (let round = 0; round < 50 && plan?.size !== 0; round++) {
      plan = planLeases([worker(1), worker(2), worker(3)], current);
      for (const [deploymentId, workerId] of plan) current[deploymentId].workerId = workerId;
    }
    const loads = [1, 2, 3].map((id) =>
      current.reduce((sum, each) => sum + (each.workerId === id ? (each.synced ? 1 : 20) : 0), 0),
    );
    expect(plan.size).toBe(0);
    expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(40);
  });
  await fc.assert(settles, { seed: 1 });
});
