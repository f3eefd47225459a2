import { existsSync } from "node:fs";
import { describe } from "vitest";
import { ADDON_PATH } from "../src/engine/wasmtime.ts";
import { ENGINE_NAMES, type EngineName } from "../src/index.ts";

export const hasWasmtime = existsSync(ADDON_PATH);

/** Runs the same tests on each engine. Those of wasmtime are skipped until `npm run build:wasmtime` has run. */
export function onEachEngine(tests: (engine: EngineName) => void) {
  for (const engine of ENGINE_NAMES) {
    describe.skipIf(engine === "wasmtime" && !hasWasmtime)(`on ${engine}`, () => tests(engine));
  }
}
