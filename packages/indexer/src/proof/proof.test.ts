import { packEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { blake3, xxhash128 } from "hash-wasm";
import { afterAll, describe, expect, test } from "vitest";
import { storeValue } from "../../../../test/support/store-values.ts";
import { plainState } from "../../test/plain-proof.ts";
import { EventLog } from "./event-log.ts";
import { proofModule } from "./proof-module.ts";
import { HASHERS, proofOfIndexing } from "./proof-of-indexing.ts";
import { ProofThreads } from "./proof-threads.ts";
import { RunningProof } from "./running-proof.ts";

const threads = new ProofThreads(2);
afterAll(() => threads.close());

const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** A row has an unset cell for each field that the entity lacks. */
function logSave(log, { type, id, data }) {
  const { names, cells } = packEntity(data);
  log.set(type, id, ["unset", ...names], `\x0f\0\0\0${cells}`);
}

/** Logs each event as a handler of its own, after one that is interrupted. Gives the digest after each block. */
async function digestsOf(kind, blocks) {
  const log = new EventLog();
  for (const [number, events] of blocks) {
    log.startBlock(number);
    for (const event of events) {
      log.mark();
      log.remove("tried", "then forgotten");
      log.rewind();
      if (event.kind === "set") logSave(log, event);
      else if (event.kind === "remove") log.remove(event.type, event.id);
      else log.endTrigger(true);
    }
    log.endBlock();
  }
  const proof = new RunningProof(threads, kind, null, () => {});
  await proof.add(log.takeAll());
  return proof.takeDigests();
}

const id = ["id", { kind: "String", value: "id" }];
const set = (type, ...fields) => ({ kind: "set", type, id: "id", data: new Map([id, ...fields]) });
const withValue = set("type", ["val", { kind: "Int", value: 1 }]);

// The expected proofs are those of graph-node's own reference implementation.
const CASES = {
  "no handler has run": {
    request: ["test", 1, null],
    blocks: [[]],
    legacy: "401e5bef572bc3a56b0ced0eb6cb4619d2ca748db6af8855828d16ff3446cfdd",
    fast: "dced49c45eac68e8b3d8f857928e7be6c270f2db8b56b0d7f27ce725100bae01",
  },
  "one event": {
    request: ["test", 1, 1],
    blocks: [[], [set("t")]],
    legacy: "96640d7a35405524bb21da8d86f7a51140634f44568cf9f7df439d0b2b01a435",
    fast: "8bb3373fb55e02bde3202bac0eeecf1bd9a676856a4dd6667bd809aceda41885",
  },
  "several blocks": {
    request: ["b", 3, 1],
    blocks: [[], [withValue], [], [set("type")], []],
    legacy: "a0346ee0d7e0518f73098b6f9dc020f1cf564fb88e09779abfdf5da736de5e82",
    fast: "8b0097ad96b21f7e4bd8dcc41985e6e5506b808f1185016ab1073dd8745238ce",
  },
};

describe.each(Object.entries(HASHERS))("the %s proof", (version, hasher) => {
  test.each(Object.entries(CASES))("equals graph-node's: %s", async (_, { request, blocks, ...expected }) => {
    const [deployment, hashByte, indexerByte] = request;
    const withEvents = [...blocks.entries()].filter(([, events]) => events.length);
    const digest = [...(await digestsOf(version, withEvents)).values()].at(-1) ?? null;
    const proof = hasher.proof({
      deployment,
      blockHash: Buffer.alloc(32, hashByte),
      indexer: indexerByte && Buffer.alloc(20, indexerByte),
      region: digest && hasher.finishRegion("eth", digest, blocks.length - 1),
    });
    expect(hex(proof)).toBe(expected[version]);
  });

  test("of any events equals the plain version's, whether or not their fields were met before", async () => {
    const name = fc.oneof(fc.constantFrom("a", "b", "c"), fc.stringMatching(/^[a-z]{1,200}$/));
    const data = fc.uniqueArray(fc.tuple(name, storeValue), { selector: ([field]) => field, maxLength: 4 });
    const key = { type: fc.constantFrom("Pool", "T"), id: fc.string({ unit: "grapheme", maxLength: 40 }) };
    const event = fc.oneof(
      { weight: 4, arbitrary: fc.record({ kind: fc.constant("set"), ...key, data: data.map((all) => new Map(all)) }) },
      fc.record({ kind: fc.constant("remove"), ...key }),
    );
    const agrees = async (number, events) => {
      const failed = [...events, { kind: "error", events: events.length }];
      const blocks = [events, [], failed].map((each, index) => [number + index, each]);
      expect(hex((await digestsOf(version, blocks)).get(number + 2))).toBe(hex(await plainState(version, blocks)));
    };
    await fc.assert(fc.asyncProperty(fc.nat(2 ** 31), fc.array(event, { maxLength: 4 }), agrees), {
      seed: 17,
      numRuns: 60,
    });
  });

  test("tells apart fields that differ only in their names' ends, their signs or their exponents", async () => {
    const names = [15, 16, 17, 31, 32, 33].flatMap((length) => ["x", "y"].map((last) => last.padStart(length, "n")));
    const values = [7n, -7n].flatMap((digits) => [
      { kind: "BigInt", value: digits },
      ...[0, 1, -1, 256].map((exponent) => ({ kind: "BigDecimal", value: { digits, exponent } })),
    ]);
    const blocks = [[1, values.map((value) => set("T", ...names.map((name) => [name, value])))]];
    expect(hex((await digestsOf(version, blocks)).get(1))).toBe(hex(await plainState(version, blocks)));
  });

  test("of blocks that span chunks and threads equals the plain version's", async () => {
    const large = (index) => set("T", ["text", { kind: "String", value: String(index).repeat(70_000) }]);
    const blocks = [5, 6, 9].map((number) => [number, Array.from({ length: number }, (_, index) => large(index))]);
    const digests = await digestsOf(version, blocks);
    for (const [index, [number]] of blocks.entries()) {
      expect(hex(digests.get(number))).toBe(hex(await plainState(version, blocks.slice(0, index + 1))));
    }
  });
});

test("a deployment's chunk does not wait for all of another's", async () => {
  const order = [];
  const hash = async (owner) => {
    const log = new EventLog();
    log.remove("T", "x".repeat(10_000));
    log.endBlock();
    await one.hash(owner, { kind: "legacy", chunk: log.takeAll()[0] });
    order.push(owner.name);
  };
  const [one, busy, other] = [new ProofThreads(1), { name: "busy" }, { name: "other" }];
  await Promise.all([...Array(10).fill(busy), other].map(hash));
  await one.close();
  expect(order.indexOf("other")).toBe(3);
});

test("BLAKE3 agrees with the reference library at the edges of blocks and chunks", async () => {
  const module = proofModule();
  const bytes = Uint8Array.from({ length: 9000 }, (_, index) => index % 251);
  const edges = [128, 1024, 2048, 3072, 4096, 7168, 8192].flatMap((edge) => [edge - 1, edge, edge + 1]);
  for (const length of [...Array(70).keys(), ...edges]) {
    module.wasm.blake3(module.result, module.put(bytes), length);
    expect(hex(module.takeResult(256))).toBe(await blake3(bytes.slice(0, length), 2048));
  }
});

test("XXH3-128 agrees with the reference library at every length", async () => {
  const module = proofModule();
  const lengths = [...Array(260).keys(), 1023, 1024, 1025, 2048, 2049, 5000];
  const input = fc.uint8Array({ minLength: 5000, maxLength: 5000 });
  const agrees = async (bytes, seed) => {
    for (const length of lengths) {
      module.wasm.hash(module.result, module.put(bytes), length, seed);
      const expected = await xxhash128(bytes.slice(0, length), Number(seed & 0xffffffffn), Number(seed >> 32n));
      expect(hex(module.takeResult(16).reverse())).toBe(expected);
    }
  };
  await fc.assert(fc.asyncProperty(input, fc.bigInt(0n, 2n ** 64n - 1n), agrees), { seed: 1, numRuns: 8 });
});

test("a fast graft's proof for a block of its legacy base equals graph-node's", async () => {
  const text = (value) => ({ kind: "String", value });
  const data = new Map(
    Object.entries({ id: text("0"), data: text("from base"), blockNumber: { kind: "BigInt", value: 0n } }),
  );
  const base = await digestsOf("legacy", [[0, [{ kind: "set", type: "BaseData", id: "0", data }]]]);
  const proof = proofOfIndexing({
    subgraph: {
      hash: "QmZA2UgpsmkYVsNKYDfm1SVgu45TvdgHeDfBD3oBp8iEMs",
      manifest: { specVersion: "0.0.6", network: "test" },
    },
    block: { number: 0, hash: "0x1a2b592d122d9a4e4ea8bd2e1f32d2db266df502df1e475b1b820d4d0e768504" },
    digest: base.get(0),
    indexer: `0x${"00".repeat(20)}`,
  });
  expect(proof).toBe("0x4a50c817b8102df5cfd1c7aec84c2e58856aa63958dca4c92013a505dfa06d9b");
});
