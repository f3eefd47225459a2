import { join } from "node:path";
import { ProviderBill } from "@sluice/chain";
import * as fc from "fast-check";
import { encodeAbiParameters, keccak256, toHex } from "viem";
import { describe, expect, test } from "vitest";
import { addressOf, FakeChain } from "../../../test/support/fake-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { onEachEngine } from "../../runtime/test/engines.ts";
import { assemble } from "../../runtime/test/wat.ts";
import { indexingBench } from "./index-subgraph.ts";

const built = await buildSubgraph(join(import.meta.dirname, "subgraphs/fields"));
const current = await built.resolve();

const text = (value) => `\\${value.length.toString(16).padStart(2, "0")}\\00\\00\\00${[...value].join("\\00")}\\00`;
/** The same mapping in AssemblyScript 0.6's layouts. That compiler is not on npm, so this is written by hand. */
const legacyWasm = assemble(`(module
  (import "index" "store.set" (func $set (param i32 i32 i32)))
  (memory (export "memory") 4)
  (data (i32.const 16) "${text("Reading")}")
  (data (i32.const 48) "${text("auto")}")
  (data (i32.const 64) "${text("value")}")
  ;; An entity at 96, its array at 104, that array's buffer at 112 and its one entry at 128. The value is at 144.
  (data (i32.const 96) "\\68\\00\\00\\00\\00\\00\\00\\00\\70\\00\\00\\00\\01\\00\\00\\00")
  (data (i32.const 112) "\\04\\00\\00\\00\\00\\00\\00\\00\\80\\00\\00\\00")
  (data (i32.const 128) "\\40\\00\\00\\00\\90\\00\\00\\00")
  (global $free (mut i32) (i32.const 1024))
  (func (export "memory.allocate") (param $size i32) (result i32)
    (global.get $free)
    (global.set $free (i32.add (global.get $free) (local.get $size))))
  (func (export "handleRead") (param $event i32) (local $plan i32) (local $i i32) (local $byte i32) (local $field i32)
    (local.set $plan (i32.load offset=8 (i32.load offset=4 (i32.load offset=8 (i32.load (i32.load offset=24 (local.get $event)))))))
    (block (loop
      (br_if 1 (i32.ge_u (local.get $i) (i32.load offset=8 (local.get $plan))))
      (local.set $byte (i32.load8_u offset=8 (i32.add (i32.load (local.get $plan)) (local.get $i))))
      (local.set $field (i32.load (i32.add
        (i32.load offset=16 (i32.add (local.get $event) (i32.shl (i32.shr_u (local.get $byte) (i32.const 4)) (i32.const 2))))
        (i32.shl (i32.and (local.get $byte) (i32.const 15)) (i32.const 2)))))
      (i32.store (i32.const 144) (select (i32.const 6) (i32.const 5) (local.get $field)))
      (i32.store (i32.const 152) (local.get $field))
      (call $set (i32.const 16) (i32.const 48) (i32.const 96))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br 0)))))`);
const legacy = await built.resolve((manifest) => (manifest.dataSources[0].mapping.eventHandlers[0].receipt = false));
legacy.manifest.dataSources[0].mapping.apiVersion = "0.0.4";
legacy.modules.set(legacy.manifest.dataSources[0].mapping.module, legacyWasm);

const [BLOCK_GAS_USED, TRANSACTION_HASH, TRANSACTION_FROM] = [0x08, 0x10, 0x12];
const senderOf = (block, index) => addressOf(0x1000 * block + index);

/** Two transactions in each block, with the logs whose plans `plansOf` gives. Every fifth block's first has no `to`. */
function chainOf(blocks, plansOf) {
  const logOf = (plan) => ({
    address: addressOf(0xa1),
    topics: [keccak256(toHex("Read(bytes)"))],
    data: encodeAbiParameters([{ type: "bytes" }], [toHex(Uint8Array.from(plan))]),
  });
  return new FakeChain().mineWith(blocks, (block, hash) =>
    [0, 1].map((index) => ({
      from: senderOf(block, index),
      to: index === 0 && block % 5 === 0 ? null : addressOf(block),
      input: hash.slice(0, 2 + 2 * ((block + index) % 32)),
      failed: index === 1 && block % 7 === 0,
      logs: plansOf(block, index).map(logOf),
    })),
  );
}

onEachEngine((engine) => {
  const { connect, deploy } = indexingBench({ engine });

  test.each([
    ["current", current, [15, 9, 11]],
    ["first", legacy, [14, 8]],
  ])(
    "in the %s AssemblyScript, any fields give the entities and proof of a run that fetches everything",
    async (_, subgraph, sizes) => {
      const field = fc.constantFrom(
        ...sizes.flatMap((size, part) => Array.from({ length: size }, (_, i) => 16 * part + i)),
      );
      const plan = fc.oneof(fc.constant([]), fc.array(field, { maxLength: 3 }));
      const story = fc.record({
        // What every event reads, in the first half of the chain and in the second.
        habits: fc.tuple(plan, plan),
        transactions: fc.array(fc.array(plan, { maxLength: 2 }), { minLength: 20, maxLength: 40 }),
        logTimestamps: fc.boolean(),
        reorgThreshold: fc.constantFrom(0, 30),
      });
      const same = async ({ habits, transactions, ...provider }) => {
        const fake = chainOf(400, (block, index) =>
          transactions[(2 * block + index) % transactions.length].map((own) => [
            ...habits[Number(block > 200)],
            ...own,
          ]),
        );
        const outcome = async (lean) => {
          const deployment = await deploy(subgraph, await connect(fake, provider), { lean, lookAhead: lean });
          expect(await deployment.sync()).toBe("caught-up");
          return { readings: await deployment.versions("Reading"), digest: await deployment.digest() };
        };
        const whole = await outcome(false);
        expect(whole.readings.length).toBeGreaterThan(0);
        expect(await outcome(true)).toEqual(whole);
      };
      await fc.assert(fc.asyncProperty(story, same), { seed: 3, numRuns: 5, endOnFailure: true });
    },
  );
});

describe("the provider's bill", () => {
  const { connect, deploy } = indexingBench();

  /** Also gives the blocks for which a handler had to ask for a part. */
  async function sync(fake, options = {}) {
    const network = await connect(fake, { reorgThreshold: 0 });
    const askedFor = new Set();
    const watch = network.chain.watch.bind(network.chain);
    network.chain.watch = (...args) => {
      const watching = watch(...args);
      const details = watching.details.bind(watching);
      watching.details = (wanted, signal) => {
        for (const { block } of wanted) askedFor.add(block.number);
        return details(wanted, signal);
      };
      return watching;
    };
    const bill = new ProviderBill();
    const deployment = await deploy(current, network, { bill, ...options });
    await deployment.sync();
    const callsFor = (cause) => bill.lines().reduce((sum, line) => sum + (line.cause === cause ? line.calls : 0), 0);
    const values = (await deployment.versions("Reading")).map(({ value }) => value);
    return { values, callsFor, askedFor, total: network.rpc.total() };
  }

  test.each([true, false])(
    "has about one call for each rare read, and none for other events (look-ahead: %s)",
    async (lookAhead) => {
      const rare = { 7: [TRANSACTION_FROM], 57: [BLOCK_GAS_USED] };
      const fake = chainOf(1000, (block, index) => [(index === 0 && rare[block % 100]) || [TRANSACTION_HASH]]);
      const { values, callsFor, total } = await sync(fake, { lookAhead });
      expect(values[2 * 106]).toBe(senderOf(107, 0));
      for (const cause of ["transaction.from", "block.gasUsed"]) expect(callsFor(cause)).toBeOneOf([10, 11]);
      expect(total).toBeLessThan(100);
    },
  );

  test("a field that every run reads soon comes with the blocks", async () => {
    const { values, askedFor } = await sync(chainOf(1000, () => [[TRANSACTION_FROM]]));
    expect(values).toEqual(Array.from({ length: 2000 }, (_, i) => senderOf(1 + (i >> 1), i & 1)));
    expect(Math.max(...askedFor)).toBeLessThanOrEqual(100);
  });

  test("and no longer does once the handler has stopped reading it", async () => {
    const plans = (block) => Array(10).fill(block <= 100 ? [TRANSACTION_FROM] : []);
    const { callsFor } = await sync(chainOf(3000, plans));
    // Fetching for every block would take 3,000 calls or more.
    expect(callsFor("transaction.from")).toBeLessThan(2400);
  });
});
