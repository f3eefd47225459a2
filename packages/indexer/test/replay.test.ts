import { expect, test } from "vitest";
import { writeDifferences } from "../src/index.ts";
import { indexingBench } from "./index-subgraph.ts";
import { B, MAIN, notes, probe, probeChain, run, runLog } from "./probe.ts";

const { connect, deploy } = indexingBench();
const CID = "QmT78zSuBmuS4z925WZfrqQ1qHaJ56DQaTfyMUF7F8ff5o";

async function indexed(mine, edit?) {
  const fake = probeChain();
  mine(fake);
  const deployment = await deploy(await probe.resolve(edit), await connect(fake.skip(8)));
  await deployment.sync();
  return { fake, ...deployment };
}

const stepsOf = ({ handlers }, kind) => handlers.flatMap(({ steps }) => steps.filter((step) => step.kind === kind));
const notesOf = (replay) =>
  stepsOf(replay, "write").flatMap(({ type, fields }) => (type === "Note" ? fields[0].after : []));

test("each block replays on the state before it, with the data sources of its time, and stores nothing", async () => {
  const deployment = await indexed((chain) =>
    chain
      .block(run("set Thing p name=parent; set Thing c name=one parent=p; get Thing x"))
      .block(run(`get Thing c; related p children; set Thing c name=two; create Child ${B}`), run("note new", B))
      .block(run("remove Thing c; related p children; chase 3 2"), run("note later", B))
      .block(run("get Thing c; set Thing x name=late; chase 0 1")),
  );
  const [before, digest] = [await deployment.stored.state(), await deployment.digest()];
  const replays = [];
  for (const block of [1, 2, 3, 4, 5]) replays.push(await deployment.replay(block));
  expect(replays.flatMap(notesOf)).toEqual(await notes(deployment));
  expect(replays[4].handlers).toEqual([]);
  expect([await deployment.stored.state(), await deployment.digest()]).toEqual([before, digest]);

  const [first] = replays[1].handlers;
  expect(first).toMatchObject({ dataSource: "Main", handler: "handleRun", logIndex: 0, failed: false });
  expect(first.steps.filter(({ type }) => type !== "Note")).toEqual([
    { kind: "load", type: "Thing", id: "c", found: true },
    { kind: "loadRelated", type: "Thing", id: "p", field: "children", count: 1 },
    {
      kind: "write",
      type: "Thing",
      id: "c",
      operation: "update",
      fields: [{ field: "name", before: "one", after: "two" }],
    },
    { kind: "createDataSource", template: "Child", parameter: B },
  ]);
  expect([...stepsOf(replays[2], "call"), ...stepsOf(replays[3], "call")]).toMatchObject([
    { contract: "Probe", address: MAIN, function: "next", arguments: ["3"], result: ["9"] },
    { arguments: ["9"], result: ["21"] },
    { arguments: ["0"], result: null },
  ]);
});

test("the block in which a deployment failed replays to the same failure", async () => {
  const deployment = await indexed((chain) => chain.block(run("note 1")).block(run("log about to; set Thing t a=1")));
  const { fatalError } = await deployment.stored.state();
  const { failures, handlers } = await deployment.replay(2);
  expect(failures).toEqual([fatalError]);
  expect(handlers).toMatchObject([{ failed: true, steps: [{ kind: "log", level: "warning", text: "about to" }] }]);
});

test("explain gives every write to an entity, by field and by block, and pages", async () => {
  const { fake, explain } = await indexed((chain) =>
    chain
      .block(run("set Thing t name=a; set Thing other name=a"))
      .block({ logs: [runLog("set Thing t a=1"), runLog("set Thing t name=b; resave Thing t")] })
      .block(run("set Thing t a=2"))
      .block(run("remove Thing t"))
      .block(run("set Thing t name=again")),
  );
  const brief = async (query) => {
    const { changes, next } = await explain({ type: "thing", id: "t", limit: 50, ...query });
    const field = ({ field, before, after }) => `${field}:${before}>${after}`;
    return [...changes.map(({ block, operation, fields }) => [block, operation, ...fields.map(field)].join(" ")), next];
  };
  expect(await brief({})).toEqual([
    "5 create name:null>again",
    "4 remove a:2>null name:b>null",
    "3 update a:1>2",
    "2 update name:a>b",
    "2 update a:null>1",
    "1 create name:null>a",
    null,
  ]);
  expect(await brief({ field: "name", before: 4, limit: 1 })).toEqual(["2 update name:a>b", 2]);
  expect(await brief({ block: 3 })).toEqual(["3 update a:1>2", null]);
  expect(await brief({ block: 3, field: "name" })).toEqual([null]);
  expect((await explain({ type: "Thing", id: "t", block: 2, limit: 1 })).changes[0]).toMatchObject({
    handler: "handleRun",
    transaction: fake.blocks[2].transactions[0].hash,
    logIndex: 1,
    parameters: [{ name: "script", value: "set Thing t name=b; resave Thing t" }],
  });
  await expect(brief({ type: "Thang" })).rejects.toThrow(/no entity type `Thang`. It has .*Thing/);
  await expect(brief({ field: "children" })).rejects.toThrow("Thing stores no field `children`");
});

test("an entity that a file wrote is explained by the block in which the file arrived", async () => {
  const fake = probeChain().block(run(`create File ${CID}`));
  const deployment = await deploy(await probe.resolve(), await connect(fake));
  await deployment.sync();
  deployment.contents.set(CID, Buffer.from("set Document f name=filed"));
  fake.skip(1);
  await deployment.sync();
  expect((await deployment.replay(1)).handlers).toHaveLength(1);
  expect((await deployment.explain({ type: "Document", id: "f", limit: 5 })).changes).toMatchObject([
    { block: 2, handler: "handleFile", operation: "create", fields: [{ field: "name", after: "filed" }] },
  ]);
});

test("two runs differ by how entities end the block, not by the way there", () => {
  const write = (id, operation, ...fields) => ({
    ...{ kind: "write", type: "T", id, operation },
    fields: fields.map(([field, before, after]) => ({ field, before, after })),
  });
  const deployed = [write("same", "update", ["a", 1, 3]), write("t", "update", ["a", 1, 2], ["b", 5, 6])];
  const build = [
    write("same", "update", ["a", 1, 2]),
    write("same", "update", ["a", 2, 3]),
    write("t", "update", ["a", 1, 9]),
    write("new", "create", ["a", null, 1]),
  ];
  const skipped = { failed: true, steps: [write("lost", "create")] };
  expect(writeDifferences([{ steps: deployed }, skipped], [{ steps: build }])).toEqual([
    {
      ...{ type: "T", id: "t", exists: { deployed: true, build: true } },
      fields: [
        { field: "a", deployed: 2, build: 9 },
        { field: "b", deployed: 6, build: 5 },
      ],
    },
    {
      type: "T",
      id: "new",
      exists: { deployed: false, build: true },
      fields: [{ field: "a", deployed: null, build: 1 }],
    },
  ]);
});
