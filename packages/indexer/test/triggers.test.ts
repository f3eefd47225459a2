import { describe, expect, test } from "vitest";
import { indexingBench } from "./index-subgraph.ts";
import { notes, probe, probeChain, run } from "./probe.ts";
import { SCENARIOS } from "./scenarios.ts";

const { connect, deploy } = indexingBench();

describe.each(Object.entries(SCENARIOS))("%s", (_, scenario) => {
  const { edit, mine, outcome = "caught-up" } = scenario;

  test.each([
    ["as history", { reorgThreshold: 0 }],
    ["near the head, where the provider has only debug traces", { reorgThreshold: 100, without: ["trace_filter"] }],
  ])("%s", async (_, behaviour) => {
    const fake = probeChain();
    mine(fake);
    const deployment = await deploy(await probe.resolve(edit), await connect(fake, behaviour));
    expect(await deployment.sync()).toBe(outcome);
    expect(await notes(deployment)).toEqual(scenario.notes);
    expect(await deployment.digest()).toBe(scenario.proof);
  });

  test("with a restart after every block", async () => {
    const [whole, fake] = [probeChain(), probeChain()];
    mine(whole);
    const deployment = await deploy(await probe.resolve(edit), await connect(fake));
    for (const block of whole.blocks.slice(1)) {
      fake.blocks.push(block);
      fake.byHash.set(block.header.hash, block);
      if (!block.transactions.length && block !== whole.blocks.at(-1)) continue;
      await deployment.restart();
      await deployment.sync();
    }
    expect(await notes(deployment)).toEqual(scenario.notes);
    expect(await deployment.digest()).toBe(scenario.proof);
  });
});

test("a list of references has a derived list too, which graph-node cannot load", async () => {
  const fake = probeChain()
    .block(run("set Thing k name=k friends=[p,q]"))
    .block(run("related p admirers; set Thing k friends=[q]; related p admirers; related q admirers"));
  const deployment = await deploy(await probe.resolve(), await connect(fake));
  await deployment.sync();
  expect(await notes(deployment)).toEqual(["a1 [k]", "a1 []", "a1 [k]"]);
});
