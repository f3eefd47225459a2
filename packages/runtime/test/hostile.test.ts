import { IndexingError, packEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { HOST_FUNCTIONS } from "../src/host/host-functions.ts";
import { DEFAULT_LIMITS, loadMapping, openEngine } from "../src/index.ts";
import { HandlerBudget } from "../src/handler-budget.ts";
import { writeEntity } from "../src/objects/store-values.ts";
import { hasWasmtime, onEachEngine } from "./engines.ts";
import { entityOf, failureOf } from "./probe.ts";
import { mappingWith } from "./wat.ts";

const NOTHING = { kind: "file", content: new Uint8Array() };
const FOREVER = "(loop $again (br $again))";
const STORE_SET = '(import "index" "store.set" (func $set (param i32 i32 i32)))';

/** Gives the function that runs the handler, and returns how it failed. */
function load(engine, body, { limits = {}, ...parts } = {}) {
  const mapping = loadMapping(openEngine(engine), mappingWith(body, parts), { apiVersion: "0.0.9", limits });
  return (host = {}, options = {}) => failureOf(() => mapping.invoke("handle", NOTHING, host, options));
}

onEachEngine((engine) => {
  /** What the handler reports on each of three runs. */
  const reports = (body, parts?, host?) => {
    const run = load(engine, body, parts);
    return [run(host), run(host), run(host)].map((error) => error.location?.line ?? error.message);
  };

  test.each([
    ["a loop", FOREVER, {}],
    ["a loop through a branch table", "(loop $again (br_table $again $again (i32.const 5)))", {}],
    [
      "a tree of calls",
      "(call $tree (i32.const 60))",
      {
        fields:
          "(func $tree (param i32) (if (local.get 0) (then (call $tree (i32.sub (local.get 0) (i32.const 1))) (call $tree (i32.sub (local.get 0) (i32.const 1))))))",
      },
    ],
    ["a loop in top-level code", "", { start: FOREVER }],
    ["a loop in the start section", "", { fields: `(func $first ${FOREVER}) (start $first)` }],
    ["a loop in the allocator", "", { allocate: `${FOREVER} (unreachable)` }],
    [
      "a loop of bulk fills",
      "(loop $again (memory.fill (i32.const 0) (i32.const 1) (i32.const 65536)) (br $again))",
      {},
    ],
  ])("%s runs out of gas, or else of time", (_, body, parts) => {
    const outOfGas = load(engine, body, { ...parts, limits: { gas: 1e11 } })();
    expect(outOfGas).toMatchObject({ kind: "deterministic", message: expect.stringMatching(/^Gas limit exceeded/) });
    const outOfTime = load(engine, body, { ...parts, limits: { computeMs: 20 } })();
    expect(outOfTime).toMatchObject({
      kind: "unrecoverable",
      message: expect.stringContaining("timeout of 0.02 seconds"),
    });
  });

  test("a cancellation stops a loop", () => {
    const cancelled = new IndexingError("cancelled", "paused");
    const checkCancelled = () => {
      throw cancelled;
    };
    expect(load(engine, FOREVER)({}, { checkCancelled })).toBe(cancelled);
  });

  test("time spent waiting in the host is not the handler's", () => {
    const run = load(engine, FOREVER, { limits: { computeMs: 1, gas: 2e11 } });
    let waited = 0;
    expect(run({}, { waitedMs: () => (waited += 1e6) }).message).toMatch(/^Gas limit/);
  });

  test.each([
    ["(unreachable)", "deterministic", "`unreachable` instruction"],
    ["(drop (i32.load (i32.const 65533)))", "deterministic", "out of bounds memory"],
    ["(i64.store offset=4294967295 (i32.const 8) (i64.const 0))", "deterministic", "out of bounds memory"],
    ["(memory.copy (i32.const 0) (i32.const 65000) (i32.const 1000))", "deterministic", "out of bounds memory"],
    ["(drop (i32.div_u (i32.const 1) (i32.const 0)))", "deterministic", "divide by zero"],
    ["(drop (i64.rem_s (i64.const 1) (i64.const 0)))", "deterministic", "divide by zero"],
    ["(drop (i32.div_s (i32.const 0x80000000) (i32.const -1)))", "deterministic", "integer overflow"],
    ["(drop (i32.trunc_f64_s (f64.const nan)))", "deterministic", "integer overflow"],
    ["(call_indirect (i32.const 0))", "deterministic", "bad indirect call"],
    ["(call_indirect (i32.const 9))", "deterministic", "bad indirect call"],
    ["(call $handle (i32.const 0))", "unrecoverable", "call stack exhausted"],
    ["(call $log (i32.const 3) (i32.const 0))", "deterministic", "value that is 'null'"],
    ["(call $log (i32.const 3) (i32.const -8))", "deterministic", "Heap access out of bounds"],
    [
      "(i32.store (i32.const 12) (i32.const -2)) (call $log (i32.const 3) (i32.const 16))",
      "deterministic",
      "Heap access out of bounds",
    ],
    [
      "(loop $again (drop (memory.grow (i32.const 1000))) (br $again))",
      "deterministic",
      "more than 1024 MiB of memory",
    ],
  ])("%s fails the same way each time", (body, kind, cause) => {
    const run = load(engine, body, { fields: "(table 1 funcref)" });
    for (const error of [run(), run()]) {
      expect(error).toMatchObject({ name: "HandlerError", kind, message: expect.stringContaining(cause) });
      expect(error.backtrace[0]).toBe("handle");
    }
  });

  test("an allocator may lie or recurse", () => {
    expect(load(engine, "", { allocate: "(i32.const 65000)" })().message).toContain("memory that does not exist");
    const fields = '(import "index" "dataSource.network" (func $network (result i32)))';
    const error = load(engine, "", { fields, allocate: "(call $network)" })({ dataSourceNetwork: () => "x" });
    expect(error).toMatchObject({ kind: "unrecoverable", message: "wasm trap: call stack exhausted" });
  });

  test("data that does not fit the memory is the module's fault", () => {
    expect(load(engine, "", { fields: '(data (i32.const 65535) "ab")' })()).toMatchObject({ kind: "unrecoverable" });
  });

  /** An entity at 100 whose one field is a list at 300, which holds `count` pointers to `item`. */
  const listOf = (count, item) => {
    const words = {
      100: [120],
      120: [160, 160, 4, 1],
      156: [4, 180],
      180: [16, 200],
      200: [4, 0, 300],
      300: [20_000, 20_000, 0, count],
      19_996: [count * 4],
      400: [0, 0, 30_000],
      29_996: [30_000],
    };
    const stores = Object.entries(words).flatMap(([at, all]) =>
      all.map((word, index) => `(i32.store (i32.const ${+at + index * 4}) (i32.const ${word}))`),
    );
    return `${stores.join(" ")}
      (loop $fill (i32.store offset=20000 (local.get $i) (i32.const ${item}))
        (br_if $fill (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 4))) (i32.const ${count * 4}))))
      (call $set (i32.const 16) (i32.const 16) (i32.const 100))`;
  };

  test("a value that contains itself, or that repeats one part, cannot exhaust the host", () => {
    expect(load(engine, listOf(1, 200), { fields: STORE_SET })().message).toBe("recursion limit reached");
    const repeated = listOf(2400, 400).replaceAll(
      "(i32.const 29996) (i32.const 30000)",
      "(i32.const 29996) (i32.const 60000)",
    );
    expect(load(engine, repeated, { fields: STORE_SET, memory: "2" })().message).toContain("larger than 128 MiB");
  });

  test("any host function, given any pointers into a damaged heap, answers or fails the handler", async () => {
    const functions = [...HOST_FUNCTIONS];
    const fields = functions.map(([name, { parameters, result }], index) => {
      return `(import "index" "${name}" (func $f${index} (param ${"i32 ".repeat(parameters)}) (result ${result ?? ""})))`;
    });
    // The first words of the memory say which function to call, and with what.
    const calls = functions.map(([, { parameters }], index) => {
      const args = [4, 8, 12, 16].slice(0, parameters).map((address) => `(i32.load (i32.const ${address}))`);
      return `(if (i32.eq (i32.load (i32.const 0)) (i32.const ${index})) (then (call $f${index} ${args.join(" ")}) (return)))`;
    });
    const wasm = mappingWith(calls.join("\n"), { fields: fields.join("\n") });
    const mapping = loadMapping(openEngine(engine), wasm, { apiVersion: "0.0.9" });
    const entity = entityOf({
      a: "12",
      b: Buffer.alloc(20, 49),
      c: { digits: 5n, exponent: 1 },
      d: { kind: "List", value: [] },
    });
    const answers = {
      loadRelated: [],
      getBalance: 0n,
      dataSourceAddress: "0x",
      dataSourceNetwork: "",
      dataSourceContext: entity,
    };
    const host = new Proxy({}, { get: (_, method) => () => answers[method] ?? null });
    const pointer = fc.nat(60).map((slot) => 4128 + slot * 16);
    const word = fc.oneof({ arbitrary: pointer, weight: 4 }, fc.nat(12), fc.integer());
    const damage = fc.array(fc.tuple(fc.nat(250), word), { maxLength: 20 });

    const check = (index, args, changes) => {
      const attempt = (guest) => {
        writeEntity(guest.heap, packEntity(entity));
        for (const [slot, value] of [index, ...args].entries()) guest.heap.view.setInt32(slot * 4, value, true);
        for (const [slot, value] of changes) guest.heap.view.setInt32(4108 + slot * 4, value, true);
        guest.exported("handle")(0);
      };
      try {
        mapping.run(host, new HandlerBudget(DEFAULT_LIMITS, {}), attempt);
      } catch (error) {
        expect(error).toBeInstanceOf(IndexingError);
      }
    };
    await fc.assert(fc.property(fc.nat(functions.length - 1), fc.tuple(word, word, word, word), damage, check), {
      seed: 7,
      numRuns: 2000,
    });
  });

  const increment = (read, write) =>
    `(local.set $i (i32.add ${read} (i32.const 1))) ${write} (call $report (local.get $i))`;

  test.each([
    ["memory", increment("(i32.load (i32.const 65532))", "(i32.store (i32.const 65532) (local.get $i))"), "", 1],
    [
      "a global",
      increment("(global.get $g)", "(global.set $g (local.get $i))"),
      "(global $g (mut i32) (i32.const 4))",
      5,
    ],
    ["the memory's size", "(call $report (memory.grow (i32.const 2)))", "", 1],
    [
      "grown memory",
      `(drop (memory.grow (i32.const 1))) ${increment("(i32.load (i32.const 70000))", "(i32.store (i32.const 70000) (local.get $i))")}`,
      "",
      1,
    ],
    ["a table's size", "(call $report (table.grow $t (ref.null func) (i32.const 3)))", "(table $t 2 funcref)", 2],
    [
      "a table's element",
      increment("(call_indirect (result i32) (i32.const 0))", "(table.set $t (i32.const 0) (ref.func $two))"),
      "(table $t 2 funcref) (elem (i32.const 0) $one $two) (func $one (result i32) (i32.const 1)) (func $two (result i32) (i32.const 2))",
      2,
    ],
    [
      "a dropped segment",
      "(memory.init $d (i32.const 32) (i32.const 0) (i32.const 1)) (data.drop $d) (call $report (i32.load8_u (i32.const 32)))",
      '(data $d "a")',
      97,
    ],
  ])("a change to %s is gone for the next handler", (_, body, fields, expected) => {
    expect(reports(body, { fields })).toEqual([expected, expected, expected]);
  });

  test("memory that an earlier handler grew is out of bounds again", () => {
    const body =
      "(if (i32.load offset=8 (local.get $argument)) (then (drop (memory.grow (i32.const 1))))) (drop (i32.load (i32.const 70000)))";
    const mapping = loadMapping(openEngine(engine), mappingWith(body), { apiVersion: "0.0.9" });
    mapping.invoke("handle", { kind: "file", content: new Uint8Array(1) }, {});
    expect(() => mapping.invoke("handle", NOTHING, {})).toThrow("out of bounds memory");
  });

  test("growth past a module's own maximum, or past the table limit, gives -1", () => {
    expect(reports("(call $report (memory.grow (i32.const 2)))", { memory: "1 2" })[0]).toBe(-1);
    expect(
      reports("(call $report (table.grow $t (ref.null func) (i32.const 100000)))", {
        fields: "(table $t 1 funcref)",
      })[0],
    ).toBe(-1);
  });

  test("every NaN that arithmetic gives is the canonical one", () => {
    const single = (operation) => reports(`(call $report (i32.reinterpret_f32 ${operation}))`)[0];
    expect(single("(f32.div (f32.const 0) (f32.const 0))")).toBe(0x7fc00000);
    expect(single("(f32.add (f32.const -nan:0x123) (f32.const 1))")).toBe(0x7fc00000);
    expect(single("(f32.demote_f64 (f64.const -nan:0x8000012300000))")).toBe(0x7fc00000);
    expect(single("(f32.mul (f32.const 1.5) (f32.const 2))")).toBe(0x40400000);
    const high = "(i32.wrap_i64 (i64.shr_u (i64.reinterpret_f64 (f64.sqrt (f64.const -1))) (i64.const 32)))";
    expect(reports(`(call $report ${high})`)[0]).toBe(0x7ff80000);
  });

  test.each([
    ["dataSource.address", "dataSourceAddress", ["0x01", "0x01", "0x0203"], "offset=8", [1, 1, 2]],
    ["dataSource.network", "dataSourceNetwork", ["a", "a", "bc"], "", [0x61, 0x61, 0x630062]],
  ])("top-level code sees each handler's own %s", (name, method, answers, offset, expected) => {
    const fields = `(import "index" "${name}" (func $ask (result i32))) (global $g (mut i32) (i32.const 0))`;
    const start = `(global.set $g (i32.add (global.get $g) (i32.load ${offset} (call $ask))))`;
    const run = load(engine, "(call $report (global.get $g))", { fields, start });
    expect(answers.map((answer) => run({ [method]: () => answer }).location.line)).toEqual(expected);
  });
});

test.skipIf(!hasWasmtime)("v8 and wasmtime run out of gas at the same turn of a loop", () => {
  const body = `(loop $again
    (if (i32.eqz (i32.and (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 0xfff)))
      (then (call $log (i32.const 3) (i32.const 16))))
    (br $again))`;
  const outcome = (engine) => {
    let logs = 0;
    const { message } = load(engine, body, { limits: { gas: 1e11 } })({ log: () => logs++ });
    return { logs, message };
  };
  expect(outcome("wasmtime")).toEqual(outcome("v8"));
  expect(outcome("v8").logs).toBeGreaterThan(100);
});
