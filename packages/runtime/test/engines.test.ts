import { mkdtempSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, onTestFinished, test } from "vitest";
import { ADDON_PATH } from "../src/engine/wasmtime.ts";
import { openEngine } from "../src/index.ts";
import { hasWasmtime, onEachEngine } from "./engines.ts";
import { assemble } from "./wat.ts";

// Not rewritten, so whatever holds it back is the engine.
const BARE = assemble(`(module
  (import "host" "work" (func $work))
  (memory (export "memory") 1)
  (table $t 1 funcref)
  (func (export "load") (param i32) (result i32) (i32.load8_u (local.get 0)))
  (func (export "grow") (param i32) (result i32) (memory.grow (local.get 0)))
  (func (export "growTable") (param i32) (result i32) (table.grow $t (ref.null func) (local.get 0)))
  (func (export "nan") (result i32) (i32.reinterpret_f32 (f32.div (f32.load (i32.const 0)) (f32.const 0))))
  (func (export "work") (call $work))
  (func (export "spin") (loop $again (br $again))))`);

const LIMITS = { memoryBytes: 3 * 65_536, tableElements: 10, interrupt() {} };
const instanceOf = (engine, work = () => {}, limits = {}) =>
  engine.compile(BARE).instantiate([work], { ...LIMITS, ...limits });

onEachEngine((name) => {
  test("the memory is shared, not copied, and no view of it outlives a growth", () => {
    const instance = instanceOf(openEngine(name));
    const before = new Uint8Array(instance.memory());
    before[5] = 42;
    expect(instance.exported("load")(5)).toBe(42);
    instance.exported("grow")(1);
    expect(before.buffer.detached).toBe(true);
    expect(new Uint8Array(instance.memory())).toMatchObject({ 5: 42, length: 2 * 65_536 });
  });
});

describe.skipIf(!hasWasmtime)("wasmtime", () => {
  test("it limits memory and tables, and canonicalises NaNs, by itself", () => {
    const { exported } = instanceOf(openEngine("wasmtime"));
    expect([exported("grow")(3), exported("grow")(2)]).toEqual([-1, 1]);
    expect([exported("growTable")(10), exported("growTable")(9)]).toEqual([-1, 1]);
    expect(exported("nan")()).toBe(0x7fc00000);
  });

  test("its epochs interrupt a loop that counts no gas", () => {
    const interrupt = () => {
      throw new Error("enough");
    };
    expect(() => instanceOf(openEngine("wasmtime"), undefined, { interrupt }).exported("spin")()).toThrow("enough");
  });

  test("disposal detaches the memory, and is refused while the instance runs", () => {
    const instance = instanceOf(openEngine("wasmtime"), () => instance.dispose());
    const [memory, load] = [instance.memory(), instance.exported("load")];
    expect(() => instance.exported("work")()).toThrow("the wasmtime instance is running");
    expect(memory.detached).toBe(false);
    instance.dispose();
    expect(memory.detached).toBe(true);
    expect(() => load(0)).toThrow("was disposed of");
  });

  test("a panic becomes an error, and the instance lives on", () => {
    const native = createRequire(import.meta.url)(ADDON_PATH)
      .NativeModule.compile(BARE)
      .instantiate(65_536, 1);
    expect(() => native.call(() => {}, 99, 0, 0)).toThrow("index out of bounds");
    expect(native.call(() => {}, native.resolve("load"), 0, 0)).toBe(0);
  });

  test("a thread can be ended in the middle of a loop", async () => {
    const code = `const { workerData, parentPort } = require("node:worker_threads");
      const instance = require(workerData.addon).NativeModule.compile(workerData.wasm).instantiate(65536, 1);
      instance.memory();
      instance.call(() => parentPort.postMessage("looping"), instance.resolve("spin"), 0, 0);`;
    const worker = new Worker(code, { eval: true, workerData: { addon: ADDON_PATH, wasm: BARE } });
    await once(worker, "message");
    expect(await worker.terminate()).toBe(1);
  });

  test("compiled code is kept on disk, and a damaged file is compiled again", () => {
    const cacheDir = mkdtempSync(join(tmpdir(), "sluice-test-"));
    onTestFinished(() => rmSync(cacheDir, { recursive: true }));
    const run = () => instanceOf(openEngine("wasmtime", { cacheDir })).exported("grow")(1);
    run();
    const [name, ...others] = readdirSync(cacheDir);
    expect([name, others]).toEqual([expect.stringMatching(/^[\da-f]{64}\.wasmtime-[\da-f]{16}$/), []]);
    const file = join(cacheDir, name);
    const [code, { ino }] = [readFileSync(file), statSync(file)];
    expect([run(), statSync(file).ino]).toEqual([1, ino]);

    writeFileSync(file, code.with(2000, ~code[2000]));
    expect([run(), readFileSync(file)]).toEqual([1, code]);
  });
});
