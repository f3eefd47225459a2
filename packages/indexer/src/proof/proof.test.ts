import { packEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { xxhash128 } from "hash-wasm";
import { describe, expect, test } from "vitest";
import { BlockProof } from "./block-proof.ts";
import { FastHasher, openFastHash } from "./fast-hasher.ts";
import { LegacyHasher } from "./legacy-hasher.ts";
import { proofOfIndexing } from "./proof-of-indexing.ts";

const id = ["id", { kind: "String", value: "id" }];
const set = (type, ...fields) => ({ kind: "set", type, id: "id", entity: packEntity(new Map([id, ...fields])) });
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

describe.each([
  ["legacy", new LegacyHasher()],
  ["fast", new FastHasher()],
])("the %s proof", (version, hasher) => {
  test.each(Object.entries(CASES))("equals graph-node's: %s", (_, { request, blocks, ...expected }) => {
    const [deployment, hashByte, indexerByte] = request;
    let digest = null;
    blocks.forEach((events, number) => {
      if (!events.length) return;
      const proof = new BlockProof(hasher, number);
      for (const event of events) {
        proof.mark();
        proof.record(set("tried, then forgotten"));
        proof.rewind();
        proof.record(event);
      }
      digest = proof.finish(digest);
    });
    const proof = hasher.proof({
      deployment,
      blockHash: Buffer.alloc(32, hashByte),
      indexer: indexerByte && Buffer.alloc(20, indexerByte),
      region: digest && hasher.finishRegion("eth", digest, blocks.length - 1),
    });
    expect(Buffer.from(proof).toString("hex")).toBe(expected[version]);
  });
});

test("XXH3-128 agrees with the reference library at every length", async () => {
  const wasm = openFastHash();
  wasm.memory.grow(1);
  const [memory, out] = [Buffer.from(wasm.memory.buffer), wasm.heapBase()];
  const lengths = [...Array(260).keys(), 1023, 1024, 1025, 2048, 2049, 5000];
  const input = fc.uint8Array({ minLength: 5000, maxLength: 5000 });
  const agrees = async (bytes, seed) => {
    memory.set(bytes, out + 16);
    for (const length of lengths) {
      wasm.hash(out, out + 16, length, seed);
      const expected = await xxhash128(bytes.slice(0, length), Number(seed & 0xffffffffn), Number(seed >> 32n));
      expect(
        memory
          .subarray(out, out + 16)
          .reverse()
          .toString("hex"),
      ).toBe(expected);
    }
  };
  await fc.assert(fc.asyncProperty(input, fc.bigInt(0n, 2n ** 64n - 1n), agrees), { seed: 1, numRuns: 8 });
});

test("a fast graft's proof for a block of its legacy base equals graph-node's", () => {
  const text = (value) => ({ kind: "String", value });
  const data = new Map(
    Object.entries({ id: text("0"), data: text("from base"), blockNumber: { kind: "BigInt", value: 0n } }),
  );
  const base = new BlockProof(new LegacyHasher(), 0);
  base.record({ kind: "set", type: "BaseData", id: "0", entity: packEntity(data) });
  const proof = proofOfIndexing({
    subgraph: {
      hash: "QmZA2UgpsmkYVsNKYDfm1SVgu45TvdgHeDfBD3oBp8iEMs",
      manifest: { specVersion: "0.0.6", network: "test" },
    },
    block: { number: 0, hash: "0x1a2b592d122d9a4e4ea8bd2e1f32d2db266df502df1e475b1b820d4d0e768504" },
    digest: base.finish(null),
    indexer: `0x${"00".repeat(20)}`,
  });
  expect(proof).toBe("0x4a50c817b8102df5cfd1c7aec84c2e58856aa63958dca4c92013a505dfa06d9b");
});
