import { describe, expect, test, vi } from "vitest";
import { indexingBench } from "./index-subgraph.ts";
import { MOVED, movedLog, notes, probe, probeChain, run, withSources, B } from "./probe.ts";

const { connect, deploy } = indexingBench();
const subgraph = await probe.resolve();
const fatalError = async (deployment) => (await deployment.stored.state()).fatalError;

async function indexed(mine, edit?) {
  const fake = probeChain();
  mine(fake);
  const deployment = await deploy(edit ? await probe.resolve(edit) : subgraph, await connect(fake));
  return { fake, deployment, outcome: await deployment.sync() };
}

test("an abort names its handler, data source, block, transaction, line and frames", async () => {
  const { fake, deployment } = await indexed((chain) => chain.skip(1).block(run("log about to; abort")));
  const transaction = fake.blocks[2].transactions[0].hash;
  const failure = await fatalError(deployment);
  expect(failure).toMatchObject({
    deterministic: true,
    handler: "handleRun",
    dataSource: "Main",
    block: fake.head,
    transaction,
    location: { file: "src/mapping.ts", line: expect.any(Number) },
  });
  expect(failure.message).toMatch(new RegExp(`^transaction ${transaction.slice(2)}: Mapping aborted at .*told to`));
  expect(failure.backtrace.join()).toContain("handleRun");
  expect((await deployment.stored.state()).head).toMatchObject(fake.head);
  expect(deployment.logs.slice(-2)).toMatchObject([
    { level: "warning", text: "about to", block: 2, handler: "handleRun", transaction },
    { level: "error", location: failure.location },
  ]);
});

test("a failed block is tried again at the next start, and a reorg may have cured it", async () => {
  const { fake, deployment } = await indexed((chain) => chain.block(run("note 1")).block(run("abort")));
  fake.rollBack(1).block(run("note 2")).skip(1);
  await deployment.restart();
  expect(await deployment.sync()).toBe("caught-up");
  expect(await notes(deployment)).toEqual(["a1 1", "a1 2"]);
  expect(await fatalError(deployment)).toBeNull();
});

describe("what graph-node would retry forever fails at once, even under nonFatalErrors", () => {
  test.each([
    ["set Thing t a=x", "Entity Thing[t]: missing value for non-nullable field `name`"],
    ["set Thing t name=null", "Entity Thing[t]: missing value for non-nullable field `name`"],
    ["set Thing t name=#7", "the value `7` for field `name` must have type String! but has type Int"],
    ["set Thing t name=x colour=blue", "the value `blue` for field `colour` is not in enum Colour"],
    ["set Thing t name=x children=[a]", "field `children` is derived and cannot be set"],
    ["set Thing t name=x id=u", "attribute 'id' conflicts with ID passed to `store.set()`"],
    ["set Thing auto name=x", "Thing has String ids, which cannot be generated"],
    ["set Nothing t", "unknown entity type `Nothing`"],
    ["get Sample 0xabc", "can not convert `0xabc` to Id::Bytes"],
    ["create Child 0x12", "`0x12` is not an address"],
    [
      "get Fact f; set Fact f name=y",
      "Fact[f] is immutable and was written in an earlier block, so it cannot be changed",
    ],
    ["get Fact f; remove Fact f", "so it cannot be removed"],
  ])("%s", async (script, message) => {
    const { deployment, outcome } = await indexed(
      (chain) => chain.block(run("note kept; set Fact f name=x")).block(run("note lost"), run(script)),
      (manifest) => manifest.features.push("nonFatalErrors"),
    );
    expect(outcome).toBe("failed");
    expect(await fatalError(deployment)).toMatchObject({
      deterministic: false,
      block: { number: 2 },
      message: expect.stringContaining(message),
    });
    expect(await notes(deployment)).toEqual(["a1 kept"]);
    expect((await deployment.stored.state()).head.number).toBe(1);
  });

  test.each([
    [
      [
        { event: MOVED, handler: "handleMoved" },
        { event: MOVED, handler: "handleRun" },
      ],
      "Multiple handlers defined",
    ],
    [[{ event: "Gone(uint256)", topic0: movedLog(B, 1).topics[0], handler: "handleMoved" }], "not found in contract"],
    [[{ event: MOVED, handler: "handleNothing" }], "handleNothing"],
  ])("a fault of the manifest that shows at the first trigger: %#", async (eventHandlers, message) => {
    const { deployment } = await indexed(
      (chain) => chain.block({ logs: [movedLog(B, 1)] }),
      withSources({ eventHandlers }),
    );
    expect((await fatalError(deployment)).message).toContain(message);
  });
});

describe("a conflict with what is stored", () => {
  const afterRestart = async (first, ...later) => {
    const { fake, deployment } = await indexed((chain) => chain.block(run(first)));
    for (const script of later) fake.block(run(script));
    await deployment.restart();
    return { deployment, fake, outcome: await deployment.sync() };
  };

  test("an immutable entity may be inserted again unchanged", async () => {
    const { deployment, outcome } = await afterRestart(
      "set Fact f name=x",
      "set Fact f name=x; remove Fact g; note on",
    );
    expect(outcome).toBe("caught-up");
    expect(await deployment.versions("Fact")).toMatchObject([{ id: "f", from$: "1" }]);
  });

  test.each([
    ["set Fact f name=x", "set Fact f name=y", "immutable"],
    ["set Thing t name=x", "set Rival t", "interface in common"],
  ])("%s, then %s, fails that block and keeps those before", async (first, second, message) => {
    const { deployment, fake } = await afterRestart(first, "note kept", second, "note never");
    expect(await fatalError(deployment)).toMatchObject({
      deterministic: true,
      block: { number: 3, hash: fake.blocks[3].header.hash },
      message: expect.stringContaining(message),
    });
    expect(await notes(deployment)).toEqual(["a1 kept"]);
  });
});

test("a write that changes nothing makes no version", async () => {
  const { deployment } = await indexed((chain) =>
    ["x", "x", "y"].forEach((name) => chain.block(run(`set Thing t name=${name}`))),
  );
  expect(await deployment.versions("Thing")).toMatchObject([
    { from$: "1", to$: "3" },
    { from$: "3", to$: null },
  ]);
});

test("a neighbour keeps indexing beside an endless loop, which a cancellation ends", async () => {
  const hostileChain = probeChain().block(run("spin"));
  const network = await connect(hostileChain);
  const hostile = await deploy(subgraph, network);
  const stop = new AbortController();
  const spinning = hostile.run(stop.signal).catch((error) => error);
  await vi.waitFor(() => expect(network.rpc.counts.eth_getLogs).toBeGreaterThan(0), 30_000);

  const { deployment } = await indexed((chain) => chain.block(run("note fine")));
  expect(await notes(deployment)).toEqual(["a1 fine"]);
  stop.abort();
  expect(await spinning).toMatchObject({ kind: "cancelled" });
  expect(await fatalError(hostile)).toBeNull();
});

test("a reorg takes back the sources that it orphans", async () => {
  const { fake, deployment } = await indexed((chain) =>
    chain.skip(1).block(run(`create Child ${B}`), run("note first", B)),
  );
  fake
    .rollBack(1)
    .block(run("note unseen", B))
    .block(run(`create Child ${B} x`), run("note second", B));
  await deployment.sync();
  expect(await notes(deployment)).toEqual(["b2/x second"]);
});
