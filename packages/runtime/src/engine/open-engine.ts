import type { Engine, EngineName } from "./engine.ts";
import { openV8 } from "./v8.ts";

const ENGINES: Record<EngineName, () => Engine> = {
  v8: openV8,
  wasmtime() {
    throw new Error("The wasmtime engine is not built. Run `npm run build:wasmtime`, which needs Rust.");
  },
};

/** Throws, with the remedy, if the engine is not built. No other engine takes its place. */
export function openEngine(name: EngineName): Engine {
  return ENGINES[name]();
}
