import * as fc from "fast-check";
import { packEntity } from "@sluice/subgraph";
import { expect, test } from "vitest";
import { InvalidModuleError, inspectModule, loadMapping, openEngine } from "../src/index.ts";
import { onEachEngine } from "./engines.ts";
import { entityOf, probeWasm } from "./probe.ts";
import { assemble, mappingWith } from "./wat.ts";

const inspect = (wasm, apiVersion = "0.0.9") => inspectModule(wasm, { apiVersion, handlers: ["handle"] });

test("a mapping's imports and handlers are listed", () => {
  expect(inspect(mappingWith(""))).toEqual({ imports: ["abort", "log.log"], handlers: ["handle"] });
});

test.each([
  ["text", Buffer.from("hello"), "not a WebAssembly module"],
  ["a cut file", mappingWith("").subarray(0, 60), "not a valid WebAssembly module"],
  ["no memory", assemble("(module)"), "has no memory"],
  ["no allocator", assemble('(module (memory (export "memory") 1))'), "`allocate` is not exported"],
  [
    "an unknown import",
    mappingWith("", { fields: '(import "wasi" "fd_write" (func))' }),
    "`fd_write`, which is not a host",
  ],
  [
    "the meter's import",
    mappingWith("", { fields: '(import "sluice" "refuel" (func))' }),
    "`refuel`, which is not a host",
  ],
  ["the meter's export", mappingWith("", { fields: '(func (export "sluice.fuel"))' }), "is reserved"],
  ["a built-in function's export", mappingWith("", { fields: '(func (export "sluice.readRow"))' }), "is reserved"],
  ["no room for the meter's locals", mappingWith(`(local ${"i32 ".repeat(49_997)})`), "too large to meter"],
  ["a global past its own", mappingWith("(global.set 0 (i64.const 1))"), "not a valid WebAssembly module"],
  ["a wrong type", mappingWith("", { fields: '(import "a" "store.get" (func))' }), "type (), not (i32, i32) -> i32"],
  ["an imported global", mappingWith("", { fields: '(import "a" "b" (global i32))' }), "`b` is not a function"],
  ["a huge memory", mappingWith("", { memory: "20000" }), "the limit is 16384"],
  ["a huge table", mappingWith("", { fields: "(table 200000 funcref)" }), "100000 elements at most"],
  ["shared memory", mappingWith("", { memory: "1 1 shared" }), "shared or 64-bit memory"],
  ["SIMD", mappingWith("(drop (v128.const i64x2 0 0))"), "uses SIMD"],
  ["exceptions", mappingWith("(try (do) (catch_all))"), "uses exceptions"],
  ["tail calls", mappingWith("(return_call $handle (i32.const 0))"), "uses tail calls"],
])("a module with %s is refused", (_, wasm, cause) => {
  expect(() => inspect(wasm)).toThrow(
    expect.objectContaining({ name: "InvalidModuleError", message: expect.stringContaining(cause) }),
  );
});

test("a module of the other AssemblyScript generation is refused with the versions that fit", () => {
  expect(() => inspect(mappingWith(""), "0.0.4")).toThrow(
    "built for apiVersion 0.0.5 or later, but the manifest says 0.0.4",
  );
});

test("a damaged module is refused both when inspected and when loaded, or rewritten into a valid one", async () => {
  const wasm = mappingWith("(block (loop (br_if 1 (f64.lt (f64.load (i32.const 8)) (f64.const 1))) (br 0)))", {
    fields: "(table 1 funcref) (elem (i32.const 0) $report) (global (mut f32) (f32.const 1))",
  });
  const isRefused = (work) => {
    try {
      work();
      return false;
    } catch (error) {
      expect(error).toBeInstanceOf(InvalidModuleError);
      expect(error.message).not.toMatch(/too large to meter|cannot compile/);
      return true;
    }
  };
  const check = (position, byte) => {
    const [damaged, options] = [wasm.with(position, byte), { apiVersion: "0.0.9" }];
    expect(isRefused(() => inspectModule(damaged, options))).toBe(
      isRefused(() => loadMapping(openEngine("v8"), damaged, options)),
    );
  };
  await fc.assert(fc.property(fc.nat(wasm.length - 1), fc.nat(255), check), { seed: 7, numRuns: 1000 });
  expect(inspectModule(probeWasm, { apiVersion: "0.0.9" }).handlers).toContain("evaluate");
});

test("a module is inspected in full if rewriting could take a function past its limit", () => {
  // Each of these takes one byte, and the code that makes its NaN canonical takes over twenty.
  const roots = (count) =>
    mappingWith(`(local ${"i32 ".repeat(20_000)}) f64.const 1 ${"f64.sqrt ".repeat(count)} drop`);
  expect(inspect(roots(260_000)).handlers).toEqual(["handle"]);
  expect(() => loadMapping(openEngine("v8"), roots(260_000), { apiVersion: "0.0.9" })).not.toThrow();
  expect(() => inspect(roots(340_000))).toThrow("too large to meter");
});

// AssemblyScript 0.6 is not on npm, so this module is written by hand, to its layouts.
const LEGACY = assemble(`(module
  (import "index" "store.set" (func $set (param i32 i32 i32)))
  (import "index" "ethereum.call" (func $call (param i32) (result i32)))
  (import "index" "typeConversion.bytesToHex" (func $hex (param i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 8) "\\02\\00\\00\\00h\\00i\\00")
  ;; A buffer of 22 bytes, a view of 20 of them, an empty array, and a call with no signature.
  (data (i32.const 32) "\\16\\00\\00\\00\\00\\00\\00\\00\\ff\\01")
  (data (i32.const 64) "\\20\\00\\00\\00\\01\\00\\00\\00\\14\\00\\00\\00")
  (data (i32.const 80) "\\20\\00\\00\\00\\00\\00\\00\\00")
  (data (i32.const 96) "\\08\\00\\00\\00\\40\\00\\00\\00\\08\\00\\00\\00\\50\\00\\00\\00")
  (func (export "memory.allocate") (param i32) (result i32) (i32.const 1024))
  (func (export "copy") (param i32) (call $set (i32.const 8) (call $hex (i32.const 64)) (local.get 0)))
  (func (export "call") (param i32) (drop (call $call (i32.const 96)))))`);

onEachEngine((engine) => {
  test("AssemblyScript 0.6 has its own layouts, and calls without a signature before 0.0.4", () => {
    const mapping = loadMapping(openEngine(engine), LEGACY, { apiVersion: "0.0.3" });
    const address = `0x01${"00".repeat(19)}`;
    const list = { kind: "List", value: [{ kind: "Bytes", value: "0x0102" }] };
    const entity = entityOf({ text: "é😀", big: -(2n ** 70n), list, decimal: { digits: 15n, exponent: -1 } });
    const seen = [];
    const host = { set: (...args) => seen.push(args), call: (call) => void seen.push(call) };
    mapping.invoke("copy", { kind: "entity", entity }, host);
    mapping.invoke("call", { kind: "entity", entity }, host);
    expect(seen).toEqual([
      ["hi", address, packEntity(entity)],
      { contractName: "hi", address, functionName: "hi", signature: null, args: [] },
    ]);
  });

  test("a handler that is not exported is an unrecoverable failure", () => {
    const mapping = loadMapping(openEngine(engine), LEGACY, { apiVersion: "0.0.4" });
    expect(() => mapping.invoke("absent", null, {})).toThrow(expect.objectContaining({ kind: "unrecoverable" }));
  });
});
