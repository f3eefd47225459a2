import { expect, test } from "vitest";
import { loadMapping, openEngine } from "../src/index.ts";
import { onEachEngine } from "./engines.ts";
import { failureOf } from "./probe.ts";
import { mappingWith } from "./wat.ts";

const HASH = `0x${"ab".repeat(32)}`;
const LEAN_EVENT = {
  address: `0x${"11".repeat(20)}`,
  logIndex: 0,
  block: { number: 77, hash: HASH, timestamp: 99 },
  transaction: { hash: HASH, index: 5 },
  params: [],
  receipt: "absent",
};
const [BLOCK, TRANSACTION, RECEIPT] = [16, 20, 28].map((at) => `(i32.load offset=${at} (local.get $argument))`);
/** The first byte of a BigInt or of Bytes. */
const firstByte = (pointer) => `(call $report (i32.load8_u (i32.load offset=4 ${pointer})))`;

onEachEngine((engine) => {
  function run(body, options = {}, argument = { kind: "ethereum/event", event: LEAN_EVENT }) {
    const host = {
      absentField(name) {
        throw new Error(`absent ${name}`);
      },
    };
    const mapping = loadMapping(openEngine(engine), mappingWith(body, options), { apiVersion: "0.0.9" });
    const error = failureOf(() => mapping.invoke("handle", argument, host));
    return error.location?.line ?? error.message;
  }

  test.each([
    ["a load", "(drop (i32.load (i32.const -4)))"],
    ["a load whose offset wraps round", "(drop (i32.load offset=0xfffffff0 (i32.const 0)))"],
    ["a store", "(i32.store offset=4 (i32.const -131072) (i32.const 1))"],
    ["a fill", "(memory.fill (i32.const -131072) (i32.const 1) (i32.const 64))"],
    ["a copy", "(memory.copy (i32.const 0) (i32.const -131072) (i32.const 64))"],
  ])("%s cannot reach the memory below the guest's", (_, body) => {
    expect(run(body)).toContain("out of bounds memory access");
  });

  test("nor can a data segment", () => {
    expect(run("", { fields: '(data (i32.const -131056) "x")' })).toContain("does not fit its memory");
  });

  test("the guest's addresses start at 0, for data segments and bulk operations too", () => {
    const body = `(memory.copy (i32.const 1) (i32.const 0) (i32.const 1))
      (memory.init $more (i32.const 2) (i32.const 0) (i32.const 1))
      (call $report (i32.load (i32.const 0)))`;
    expect(run(body, { fields: '(data (i32.const 0) "\\01") (data $more "\\02")' })).toBe(0x020101);
  });

  test.each([
    [firstByte(`(i32.load ${BLOCK})`), 0xab],
    [firstByte(`(i32.load offset=28 ${BLOCK})`), 77],
    [firstByte(`(i32.load (i32.add ${BLOCK} (i32.const 40)))`), 99],
    [firstByte(`(i32.load offset=4 ${TRANSACTION})`), 5],
    [`(call $report (i32.eqz (i32.eqz ${RECEIPT})))`, 1],
    [`(drop (i32.load offset=4 ${BLOCK}))`, "absent block.parentHash"],
    [`(call $report (i32.eqz (i32.load offset=12 ${TRANSACTION})))`, "absent transaction.to"],
    [`(drop (i32.load offset=32 ${RECEIPT}))`, "absent receipt.status"],
    [`(i32.store offset=28 ${BLOCK} (i32.const 0))`, "absent block.number"],
    [`(drop (i32.load (i32.sub ${TRANSACTION} (i32.const 8))))`, "absent transaction"],
    [`(memory.copy (i32.const 0) ${BLOCK} (i32.const 60))`, "absent block.hash"],
  ])("in a lean event, %s gives %s", (body, expected) => {
    expect(run(body)).toBe(expected);
  });
});
