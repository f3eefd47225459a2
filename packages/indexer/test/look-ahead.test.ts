import * as fc from "fast-check";
import { expect, test } from "vitest";
import { addressOf } from "../../../test/support/fake-chain.ts";
import { indexingBench } from "./index-subgraph.ts";
import { MAIN, notes, probe, probeChain, run } from "./probe.ts";

const { connect, deploy } = indexingBench();
const subgraph = await probe.resolve((manifest) => manifest.features.push("nonFatalErrors"));

const thing = fc.constantFrom(..."abcdef");
const contract = fc.constantFrom(MAIN, MAIN, ...[1, 2, 3].map(addressOf));
const command = fc.oneof(
  fc.tuple(thing, thing, thing).map(([id, name, parent]) => `set Thing ${id} name=${name} parent=${parent}`),
  thing.chain((id) =>
    fc.constantFrom(
      `get Thing ${id}`,
      `inBlock Thing ${id}`,
      `remove Thing ${id}`,
      `resave Thing ${id}`,
      `related ${id} children`,
      `set First ${id}`,
      `log ${id}`,
    ),
  ),
  fc.tuple(fc.nat(5), fc.nat(3)).map(([start, calls]) => `chase ${start} ${calls}`),
  contract.map((address) => `create Child ${address}`),
);
const transaction = fc.tuple(fc.array(command, { minLength: 1, maxLength: 4 }), contract);
const blocks = fc.array(fc.array(transaction, { maxLength: 4 }), { minLength: 8, maxLength: 16 });

test("results, proofs and logs are the same with look-ahead on and off", async () => {
  const outcome = async (plan, lookAhead) => {
    const fake = probeChain();
    const deployment = await deploy(
      subgraph,
      await connect(fake, { reorgThreshold: 2, latencyMs: lookAhead ? 2 : 0 }),
      { lookAhead },
    );
    for (const [number, block] of plan.entries()) {
      fake.block(...block.map(([commands, address]) => run(commands.join("; "), address)));
      if (number !== 2) continue;
      // From here on, entities have to be loaded.
      await deployment.sync();
      await deployment.restart();
    }
    await deployment.sync();
    expect(deployment.timings().lookAheadMs > 0).toBe(lookAhead);
    const tables = await Promise.all(["Note", "Thing", "First"].map(deployment.versions));
    return {
      tables,
      logs: deployment.logs,
      digest: await deployment.digest(),
      failures: await deployment.stored.failures(),
    };
  };
  const same = async (plan) => {
    expect(await outcome(plan, true)).toEqual(await outcome(plan, false));
  };
  await fc.assert(fc.asyncProperty(blocks, same), { seed: 7, numRuns: 8, endOnFailure: true });
});

test("calls that depend on each other are fetched a generation at a time, and none is wasted", async () => {
  const fake = probeChain().mineWith(100, (number) => [run(`chase ${number} 3`)]);
  const network = await connect(fake, { reorgThreshold: 0, latencyMs: 20 });
  const reads = [];
  const read = network.chain.read.bind(network.chain);
  network.chain.read = (wanted, signal) => (reads.push(wanted.length), read(wanted, signal));
  const deployment = await deploy(subgraph, network);
  await deployment.sync();
  expect((await notes(deployment)).at(-1)).toBe("a1 chased 1500");
  expect(network.rpc.counts.eth_call).toBe(300);
  expect(Math.max(...reads)).toBeGreaterThan(50);
});

test("a handler's usual calls are predicted, so that they leave together and not a pass at a time", async () => {
  const script = [1, 2, 3, 4, 5, 6].map((n) => `chase ${n} 1`).join("; ");
  const fake = probeChain().mineWith(500, () => [run(script)]);
  const network = await connect(fake, { reorgThreshold: 0, latencyMs: 20 });
  const groups = [];
  const read = network.chain.read.bind(network.chain);
  network.chain.read = (wanted, ...rest) => (groups.push(wanted), read(wanted, ...rest));
  const deployment = await deploy(subgraph, network);
  await deployment.sync();
  expect((await notes(deployment)).at(-1)).toBe("a1 chased 512");
  expect(network.rpc.counts.eth_call).toBe(3000);
  // A dry run finds only one call of each block in a pass.
  const late = groups.find((group) => group.some(({ block }) => block.number === 490));
  expect(new Set(late.map(({ data }) => data)).size).toBe(6);
});

test("a call that a handler stops making is soon no longer predicted", async () => {
  const fake = probeChain().mineWith(3000, (n) => [run(n <= 110 ? "chase 1 1" : n % 100 ? "note quiet" : "chase 2 1")]);
  const network = await connect(fake, { reorgThreshold: 0 });
  const deployment = await deploy(subgraph, network);
  await deployment.sync();
  expect(await notes(deployment)).toHaveLength(3000);
  expect(network.rpc.counts.eth_call).toBeLessThan(1000);
});

test("the children of many parents are loaded together", async () => {
  const fake = probeChain().mineWith(1, () =>
    Array.from({ length: 50 }, (_, n) => run(`set Thing child${n} name=x parent=parent${n}`)),
  );
  const deployment = await deploy(subgraph, await connect(fake, { reorgThreshold: 0 }));
  await deployment.sync();
  await deployment.restart();
  fake.mineWith(1, () => Array.from({ length: 50 }, (_, n) => run(`related parent${n} children`)));
  await deployment.sync();
  expect(await notes(deployment)).toEqual(Array.from({ length: 50 }, (_, n) => `a1 [child${n}]`));
  expect(deployment.queries.filter(({ method }) => method === "loadReferring")).toHaveLength(1);
});

test("contracts are followed through batches that were fetched before they were created", async () => {
  const child = (n) => addressOf(0x100 + Math.floor(n / 30));
  const fake = probeChain().mineWith(1500, (n) => [
    ...(n % 30 === 0 ? [run(`create Child ${child(n)}`)] : []),
    run(`note ${n}`, child(n % 2 ? n : n / 2)),
  ]);
  const deployment = await deploy(subgraph, await connect(fake, { maxLogRange: 100 }));
  await deployment.sync();
  const expected = Array.from({ length: 1500 }, (_, i) => i + 1).filter((n) => (n % 2 ? n : n / 2) >= 30);
  expect((await notes(deployment)).map((text) => Number(text.split(" ")[1]))).toEqual(expected);
});

test("the contracts that a range creates are scanned for together", async () => {
  const fake = probeChain().mineWith(90, (n) => [
    run(`create Child ${addressOf(0x100 + n)}`),
    run("note hello", addressOf(0xff + n)),
  ]);
  const network = await connect(fake, { reorgThreshold: 0 });
  const deployment = await deploy(subgraph, network);
  await deployment.sync();
  expect(await notes(deployment)).toHaveLength(89);
  expect(network.rpc.counts.eth_getLogs).toBeLessThan(10);
});
