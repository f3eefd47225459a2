import type { Engine, EngineName, EngineOptions } from "./engine.ts";
import { openV8 } from "./v8.ts";
import { openWasmtime } from "./wasmtime.ts";

const ENGINES: Record<EngineName, (options: EngineOptions) => Engine> = { v8: openV8, wasmtime: openWasmtime };

/** Throws, with the remedy, if the engine is not built. No other engine takes its place. */
export function openEngine(name: EngineName, options: EngineOptions = {}): Engine {
  return ENGINES[name](options);
}
