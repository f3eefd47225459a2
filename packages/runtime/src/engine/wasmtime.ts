import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { CompiledModule, Diagnosis, Engine, EngineOptions, ImportedFunction } from "./engine.ts";
import type { Instance, InstanceLimits, Trap } from "./engine.ts";
import { ModuleCache } from "./module-cache.ts";
import { isStackOverflow } from "./v8.ts";

export const ADDON_PATH = join(import.meta.dirname, "../../wasmtime/sluice-wasmtime.node");

/** What ../../wasmtime/src exports. */
interface Addon {
  engineVersion(): string;
  NativeModule: { compile(wasm: Uint8Array): NativeModule; deserialize(code: Uint8Array): NativeModule };
}

interface NativeModule {
  serialize(): Uint8Array;
  instantiate(memoryBytes: number, tableElements: number): NativeInstance;
}

interface NativeInstance {
  resolve(name: string): number;
  call(dispatch: Dispatch, exported: number, a: number, b: number): number;
  takeFailure(): { trap?: string | null; frames: number[] };
  memory(): ArrayBuffer;
  dispose(): void;
}

/** Runs the import at `index`, or the interrupt for an index that has none. */
type Dispatch = (index: number, ...args: Parameters<ImportedFunction>) => ReturnType<ImportedFunction>;

const TRAPS: Record<string, Trap> = {
  UnreachableCodeReached: "unreachable",
  MemoryOutOfBounds: "memory",
  IntegerDivisionByZero: "division",
  IntegerOverflow: "overflow",
  BadConversionToInteger: "overflow",
  StackOverflow: "stack",
};

export function openWasmtime({ cacheDir }: EngineOptions): Engine {
  if (!existsSync(ADDON_PATH)) {
    throw new Error(
      "The wasmtime engine is not built. Run `npm run build:wasmtime` (it needs Rust), or use WASM_ENGINE=v8.",
    );
  }
  const addon: Addon = createRequire(import.meta.url)(ADDON_PATH);
  const cache = cacheDir === undefined ? null : new ModuleCache(cacheDir, `wasmtime-${addon.engineVersion()}`);
  return {
    name: "wasmtime",
    compile(wasm): CompiledModule {
      const code = cache?.read(wasm);
      const module = code ? addon.NativeModule.deserialize(code) : addon.NativeModule.compile(wasm);
      if (!code) cache?.write(wasm, module.serialize());
      return { instantiate: (imports, limits) => instantiate(module, imports, limits) };
    },
  };
}

function instantiate(module: NativeModule, imports: ImportedFunction[], limits: InstanceLimits): Instance {
  const native = module.instantiate(limits.memoryBytes, limits.tableElements);
  // Passed with each call: a reference held in Rust would keep the instance from being collected.
  const dispatch: Dispatch = (index, a, b, c, d) => (index < 0 ? limits.interrupt() : imports[index]?.(a, b, c, d));
  let buffer: ArrayBuffer | null = null;
  let failure: { error: unknown; diagnosis: Diagnosis } | null = null;

  // An error that leaves a nested call passes through the outer one too. The inner frames are the full ones.
  const record = (error: unknown): void => {
    const { trap, frames } = native.takeFailure();
    const inner = failure && failure.error === error ? failure.diagnosis : null;
    if (inner && (inner.trap || inner.frames.length > frames.length)) return;
    failure = { error, diagnosis: { trap: trap ? (TRAPS[trap] ?? "table") : null, frames } };
  };

  return {
    memory() {
      if (!buffer || buffer.detached) buffer = native.memory();
      return buffer;
    },
    exported(name) {
      const index = native.resolve(name);
      return (a = 0, b = 0) => {
        try {
          return native.call(dispatch, index, a, b);
        } catch (error) {
          record(error);
          throw error;
        }
      };
    },
    diagnose(error) {
      const diagnosis = failure && failure.error === error ? failure.diagnosis : { trap: null, frames: [] };
      return isStackOverflow(error) ? { ...diagnosis, trap: "stack" } : diagnosis;
    },
    dispose: () => native.dispose(),
  };
}
