import { expect, test } from "vitest";
import { indexingBench } from "./index-subgraph.ts";
import { B, notes, probe, probeChain, run } from "./probe.ts";

const { connect, deploy } = indexingBench();
const subgraph = await probe.resolve();
const FOLDER = "QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn";
const [A, LATE] = [`${FOLDER}/a`, `${FOLDER}/late`];

async function deployed(script, contents, given = subgraph) {
  const fake = probeChain().block(run(script));
  const deployment = await deploy(given, await connect(fake));
  for (const [path, text] of Object.entries(contents)) deployment.contents.set(path, Buffer.from(text));
  await deployment.sync();
  return { fake, deployment };
}

test("a missing file blocks nothing, and runs once when it comes, also across a restart and a reorg", async () => {
  const script = `create File ${A}; create File ${LATE}; create File ipfs://${A}; create File junk; note on`;
  const { fake, deployment } = await deployed(script, { [A]: "set Document a" });
  expect(await notes(deployment)).toEqual(["a1 on"]);
  expect(await deployment.current("Document")).toMatchObject([{ id: "a", from$: "1" }]);
  expect(deployment.requested).toEqual([{ kind: "file/ipfs", path: LATE }]);
  expect(deployment.logs.filter(({ level }) => level === "warning")).toHaveLength(2);

  deployment.contents.set(LATE, Buffer.from("set Document late"));
  await deployment.restart();
  fake.skip(1);
  await deployment.sync();
  expect(await deployment.current("Document")).toMatchObject([{ id: "a" }, { id: "late", from$: "2" }]);

  fake.rollBack(1).skip(2);
  await deployment.sync();
  fake.skip(1);
  await deployment.sync();
  expect(await deployment.current("Document")).toMatchObject([{ id: "a" }, { id: "late", from$: "3" }]);
});

test("a file may create files, and the chain does not see their entities", async () => {
  const { fake, deployment } = await deployed(`create File ${A}`, {
    [A]: `create File ${LATE}`,
    [LATE]: "set Document d",
  });
  fake.block(run("get Document d"));
  await deployment.sync();
  expect(await deployment.current("Document")).toMatchObject([{ id: "d" }]);
  expect(await notes(deployment)).toEqual(["a1 none"]);
});

test("an Arweave file is asked for as such", async () => {
  const id = "8APeQ5lW0-csTcBaGdPBDLAL2ci2AT9pTn2tppGPU_8";
  const arweave = await probe.resolve((manifest) => (manifest.templates[1].kind = "file/arweave"));
  const { fake, deployment } = await deployed(`create File ${id}`, {}, arweave);
  expect(deployment.requested).toEqual([{ kind: "file/arweave", path: id }]);
  deployment.contents.set(id, Buffer.from("set Document w"));
  fake.skip(1);
  await deployment.sync();
  expect(await deployment.current("Document")).toMatchObject([{ id: "w" }]);
});

test.each([
  ["set Thing t name=x", "is not on the 'entities' list"],
  [`create Child ${B}`, "on-chain data source"],
  ["set Document auto", "only supported for onchain"],
  ["abort", "told to"],
])("a file's handler may not %s", async (script, message) => {
  const { deployment } = await deployed(`create File ${A}`, { [A]: script });
  const { fatalError } = await deployment.stored.state();
  expect(fatalError).toMatchObject({
    deterministic: false,
    dataSource: "File",
    message: expect.stringContaining(message),
  });
});

test("ipfs.cat gives the content or null, and each line of ipfs.map starts from the stored entities", async () => {
  const lines = ["set Thing t name=line a=1", "get Thing t", "set Thing u name=line"].map((line) =>
    JSON.stringify(line),
  );
  const script = `cat ${A}; cat ${FOLDER}/none; set Thing t name=own; map ${LATE}; get Thing t`;
  const { deployment } = await deployed(script, { [A]: "hello", [LATE]: lines.join("\n") });
  expect(await notes(deployment)).toEqual(["a1 hello", "a1 nothing", "a1 none", "a1 a=1 id=t name=line"]);
  expect(await deployment.current("Thing")).toHaveLength(2);
});
