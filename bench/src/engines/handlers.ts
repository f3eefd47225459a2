// Runs the ledger's handler on the engine that is named, over an in-memory store, and prints the figures as JSON.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  ENGINE_NAMES,
  type HandlerArgument,
  loadMapping,
  type LoadedMapping,
  type MappingHost,
  openEngine,
} from "@sluice/runtime";
import {
  entityOfRow,
  parseSchema,
  RowLayout,
  unpackEntity,
  type EvmBlock,
  type Hex,
  type RowEntity,
} from "@sluice/subgraph";
import { LEDGER } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import type { Figure } from "../harness/bench.ts";

const ROUND = 10_000;
const ROUNDS = 100;
const AMOUNT = 10n ** 18n;

const subject = ENGINE_NAMES.find((name) => name === process.argv[2]) ?? "v8";
const hex = (seed: number, digits: number): Hex => `0x${seed.toString(16).padStart(digits, "a")}`;

function blockAt(number: number): EvmBlock {
  const hash = hex(number, 64);
  const roots = { parentHash: hash, unclesHash: hash, stateRoot: hash, transactionsRoot: hash, receiptsRoot: hash };
  const amounts = { gasUsed: "0x5208", gasLimit: "0x1c9c380", difficulty: "0x0", totalDifficulty: "0x0" } as const;
  return {
    ...roots,
    ...amounts,
    hash,
    number,
    author: hex(1, 40),
    timestamp: 1.7e9,
    size: "0x400",
    baseFeePerGas: "0x7",
  };
}

const blocks = Array.from({ length: ROUND / 10 }, (_, number) => blockAt(number));
const events = Array.from({ length: ROUND }, (_, index): HandlerArgument => {
  const [from, to] = [hex(1000 + (index % 997), 40), hex(index % 499, 40)];
  const fees = { value: "0x0", gasLimit: "0x5208", gasPrice: "0x7", nonce: "0x1" } as const;
  const transaction = { ...fees, hash: hex(index, 64), index: index % 10, from, to, input: hex(index, 136) };
  const params = [
    { name: "from", value: { kind: "Address", value: from } },
    { name: "to", value: { kind: "Address", value: to } },
    { name: "value", value: { kind: "Uint", value: AMOUNT } },
  ] as const;
  const block = blocks[Math.floor(index / 10)]!;
  const event = { address: hex(1, 40), logIndex: index % 10, block, transaction, params: [...params], receipt: null };
  return { kind: "ethereum/event", event };
});

const { entities } = parseSchema(readFileSync(join(LEDGER, "schema.graphql"), "utf8"));
const layouts = new Map([...entities].map(([name, { stored }]) => [name, new RowLayout(stored)]));
const holdings = new Map<string, RowEntity>();
const store: Pick<MappingHost, "get" | "layoutOf" | "set"> = {
  get: (_type, id) => holdings.get(id) ?? null,
  layoutOf: (type) => layouts.get(type) ?? null,
  set: (type, id, saved) => void (type === "Holding" && "row" in saved && holdings.set(id, saved)),
};
let handled = 0;

/** Gives the microseconds that a handler took. */
function time(mapping: LoadedMapping, chosen: HandlerArgument[]): number {
  const started = performance.now();
  // The ledger's handler calls nothing else of its host.
  for (const event of chosen) mapping.invoke("handleTransfer", event, store as MappingHost);
  handled += chosen.length;
  return ((performance.now() - started) * 1000) / chosen.length;
}

const wasm = (await buildSubgraph(LEDGER)).wasm();
const engine = openEngine(subject);
const started = performance.now();
const restored = loadMapping(engine, wasm, { apiVersion: "0.0.9" });
time(restored, events.slice(0, 1));
const figures: Figure[] = [
  { measure: "compile and first handler", subject, value: performance.now() - started, unit: "ms" },
];

let total = 0;
for (let round = 1; round <= ROUNDS; round++) {
  total += time(restored, events);
  if (round % (ROUNDS / 4)) continue;
  const measure = `memory at ${(round * ROUND).toLocaleString("en")} handlers`;
  figures.push({ measure, subject, value: process.memoryUsage.rss() / 2 ** 20, unit: "MiB" });
}
figures.push({ measure: "handler, snapshot restored", subject, value: total / ROUNDS, unit: "µs" });
const fresh = loadMapping(engine, wasm, { apiVersion: "0.0.9", instantiateEachTime: true });
figures.push({ measure: "handler, new instance", subject, value: time(fresh, events), unit: "µs" });

const balances = [...holdings.values()].map((holding) => unpackEntity(entityOfRow(holding)).get("balance")?.value);
const received = balances.reduce(
  (sum: bigint, balance) => (typeof balance === "bigint" && balance > 0n ? sum + balance : sum),
  0n,
);
assert.equal(received, AMOUNT * BigInt(handled));
console.log(JSON.stringify(figures));
