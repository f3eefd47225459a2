import { expect, test } from "vitest";
import { indexingBench } from "./index-subgraph.ts";
import { notes, probe, probeChain, run } from "./probe.ts";

const { connect, deploy } = indexingBench();

test("a subgraph follows another's entities in the order of their writing, through a reorg", async () => {
  const source = await probe.resolve((manifest) => (manifest.specVersion = "1.3.0"));
  const reader = await probe.resolve((manifest) => {
    const [{ mapping, ...base }] = manifest.dataSources;
    const handlers = [{ entity: "Fact", handler: "handleFact" }];
    const own = { ...mapping, eventHandlers: undefined, handlers };
    const dataSources = [{ ...base, kind: "subgraph", source: { address: source.hash, startBlock: 0 }, mapping: own }];
    Object.assign(manifest, { specVersion: "1.3.0", dataSources, templates: [] });
  });
  const fake = probeChain().block(run("set Fact z name=1"), run("set Fact a")).skip(10).block(run("set Fact old"));
  const network = await connect(fake);
  const first = await deploy(source, network);
  const second = await deploy(reader, network, { sourceDeployments: new Map([[source.hash, first.stored]]) });
  const facts = async () => (await notes(second)).map((text) => text.slice(3));

  await expect(second.run()).rejects.toMatchObject({
    kind: "transient",
    message: expect.stringContaining(source.hash),
  });
  await first.sync();
  await second.sync();
  expect(await facts()).toEqual(["fact id=z name=1", "fact id=a", "fact id=old"]);

  fake.rollBack(1).block(run("set Fact new")).skip(1);
  await first.sync();
  await second.sync();
  expect(await facts()).toEqual(["fact id=z name=1", "fact id=a", "fact id=new"]);
});
