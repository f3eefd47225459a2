import { WebAssembly } from "../wasm/web-assembly.ts";
import type { CompiledModule, Diagnosis, Engine, ExportedFunction, Instance, Trap } from "./engine.ts";

/** An import's own frames come first, so V8's default of 10 would leave few of the guest's. */
const STACK_FRAMES = 48;

const TRAPS: [RegExp, Trap][] = [
  [/^unreachable/, "unreachable"],
  [/memory access|data segment/, "memory"],
  [/by zero/, "division"],
  [/unrepresentable/, "overflow"],
];

export function openV8(): Engine {
  Error.stackTraceLimit = Math.max(Error.stackTraceLimit, STACK_FRAMES);
  return { name: "v8", compile };
}

function compile(wasm: Uint8Array): CompiledModule {
  const module = new WebAssembly.Module(wasm);
  const wanted = WebAssembly.Module.imports(module);
  return {
    instantiate(functions) {
      // A module may be named `__proto__`.
      const imports: Record<string, Record<string, unknown>> = Object.create(null);
      for (const [index, item] of wanted.entries()) {
        imports[item.module] ??= Object.create(null);
        imports[item.module]![item.name] = functions[index];
      }
      return wrap(new WebAssembly.Instance(module, imports).exports);
    },
  };
}

// The casts hold because a module's exports are checked before it is compiled.
function wrap(exports: Record<string, unknown>): Instance {
  const memory = exports.memory as { buffer: ArrayBuffer };
  return {
    memory: () => memory.buffer,
    exported: (name) => exports[name] as ExportedFunction,
    diagnose,
    dispose() {
      // V8 frees the memory when it collects the instance.
    },
  };
}

function diagnose(error: unknown): Diagnosis {
  if (!(error instanceof Error)) return { trap: null, frames: [] };
  // The message may be the mapping's own text, and so may imitate frames.
  const stack = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length) ?? "";
  const frames = Array.from(stack.matchAll(/wasm-function\[(\d+)\]/g), (match) => Number(match[1]));
  if (error instanceof WebAssembly.RuntimeError) {
    return { trap: TRAPS.find(([pattern]) => pattern.test(error.message))?.[1] ?? "table", frames };
  }
  return { trap: isStackOverflow(error) ? "stack" : null, frames };
}

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes("call stack");
}
