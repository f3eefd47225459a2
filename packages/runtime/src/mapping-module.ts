import { type Version, isAtLeast } from "@sluice/subgraph";
import { InvalidModuleError, excerpt } from "./errors.ts";
import type { HostFunction } from "./host/host-function.ts";
import { HOST_FUNCTIONS } from "./host/host-functions.ts";
import { DEFAULT_LIMITS } from "./limits.ts";
import { checkCode } from "./wasm/check-code.ts";
import { PAGE_BYTES } from "./wasm/opcodes.ts";
import { ExportKind, type ParsedModule, formatFunctionType, parseModule } from "./wasm/parse-module.ts";
import { readFunctionNames, Section, typeOfFunction } from "./wasm/parse-module.ts";
import { type RewrittenModule, rewriteModule } from "./wasm/rewrite-module.ts";
import { SUPPORT_IMPORT_NAMES } from "./wasm/support-code.ts";
import { WebAssembly } from "./wasm/web-assembly.ts";

export const HANDLER_TYPE = "(i32)";
export const CALLBACK_TYPE = "(i32, i32)";
const UNARY_TYPE = "(i32) -> i32";
const MAX_FRAMES = 24;

/** A module that is known to be a mapping, as every instance of it needs it. */
export interface MappingModule {
  apiVersion: Version;
  /** Built by AssemblyScript 0.6. */
  legacy: boolean;
  /** Whether the built-in functions are linked in. They know only the objects of AssemblyScript 0.19. */
  hasBuiltins: boolean;
  restorable: boolean;
  initialBytes: number;
  imports: HostFunction[];
  /** The type of each exported function. */
  exports: Map<string, string>;
  /** Names the rewritten module's frames, leaving out those that rewriting added. */
  backtrace(frames: number[]): string[];
}

export interface ModuleInfo {
  /** The host functions that the module imports. */
  imports: string[];
  /** The exports that can serve as handlers. */
  handlers: string[];
}

/** Checks, without running anything, that a module can be loaded and has the given handlers. */
export function inspectModule(wasm: Uint8Array, options: { apiVersion: Version; handlers?: string[] }): ModuleInfo {
  const parsed = parseModule(wasm);
  const check = checkCode(parsed) === "fits" ? checkOtherSections : checkByRewriting;
  const module = check(parsed, options.apiVersion);
  for (const handler of options.handlers ?? []) requireExport(module.exports, handler, HANDLER_TYPE);
  return {
    imports: [...new Set(parsed.imports.map(({ name }) => name))],
    handlers: [...module.exports].filter(([, type]) => type === HANDLER_TYPE).map(([name]) => name),
  };
}

/** The rewriter checks each section as it reads it. Without code and built-in functions, it has little else to do. */
function checkOtherSections(parsed: ParsedModule, apiVersion: Version): MappingModule {
  const sections = new Map(parsed.sections.entries().filter(([id]) => id !== Section.code));
  const withoutBuiltins = true;
  return prepare({ ...parsed, sections }, apiVersion, DEFAULT_LIMITS.memoryBytes, withoutBuiltins).module;
}

/** For code so large that metering it might pass WebAssembly's limits. */
function checkByRewriting(parsed: ParsedModule, apiVersion: Version): MappingModule {
  const { module, rewritten } = prepare(parsed, apiVersion, DEFAULT_LIMITS.memoryBytes);
  if (!WebAssembly.validate(rewritten.wasm)) {
    throw new InvalidModuleError("the module is too large to meter: a function exceeds WebAssembly's limits");
  }
  return module;
}

export function prepare(
  parsed: ParsedModule,
  apiVersion: Version,
  memoryBytes: number,
  hostOnly = false,
): { module: MappingModule; rewritten: RewrittenModule } {
  const legacy = !isAtLeast(apiVersion, "0.0.5");
  const exports = new Map<string, string>();
  for (const { name, kind, index } of parsed.exports) {
    if (kind === ExportKind.function) exports.set(name, formatFunctionType(typeOfFunction(parsed, index)));
  }
  checkGeneration(parsed, exports, apiVersion, legacy);
  const imports = parsed.imports.map(({ name }, index) =>
    link(name, formatFunctionType(typeOfFunction(parsed, index))),
  );
  const hasBuiltins = !legacy && !hostOnly;
  const rewritten = rewriteModule(parsed, memoryBytes, hasBuiltins);
  const module = {
    apiVersion,
    legacy,
    hasBuiltins,
    imports,
    exports,
    restorable: rewritten.restorable,
    initialBytes: parsed.memory.min * PAGE_BYTES,
    backtrace: frameNamer(parsed.names && Uint8Array.from(parsed.names), imports.length, parsed.functions.length),
  };
  return { module, rewritten };
}

function checkGeneration(parsed: ParsedModule, exports: Map<string, string>, version: Version, legacy: boolean): void {
  if (!parsed.exports.some(({ name, kind }) => name === "memory" && kind === ExportKind.memory)) {
    throw new InvalidModuleError("the module does not export its `memory`");
  }
  const [own, other] = legacy ? ["memory.allocate", "allocate"] : ["allocate", "memory.allocate"];
  if (!exports.has(own) && exports.has(other)) {
    const fitting = legacy ? "0.0.5 or later" : "0.0.4 or earlier";
    throw new InvalidModuleError(`the module was built for apiVersion ${fitting}, but the manifest says ${version}`);
  }
  requireExport(exports, own, UNARY_TYPE);
  if (legacy) return;
  requireExport(exports, "id_of_type", UNARY_TYPE);
  requireExport(exports, "_start", "()");
}

export function requireExport(exports: Map<string, string>, name: string, type: string): void {
  const found = exports.get(name);
  if (found === type) return;
  const problem = found ? `has the type ${found}, not ${type}` : "is not exported by the module";
  throw new InvalidModuleError(`the function \`${excerpt(name)}\` ${problem}`);
}

function link(name: string, type: string): HostFunction {
  const found = HOST_FUNCTIONS.get(name);
  if (!found) throw new InvalidModuleError(`the module imports \`${excerpt(name)}\`, which is not a host function`);
  const expected = `(${Array(found.parameters).fill("i32").join(", ")})${found.result ? ` -> ${found.result}` : ""}`;
  if (type !== expected) throw new InvalidModuleError(`the import \`${name}\` has the type ${type}, not ${expected}`);
  return found;
}

function frameNamer(section: Uint8Array | null, imports: number, defined: number): MappingModule["backtrace"] {
  let known: Map<number, string> | undefined;
  return (frames) => {
    const names = known ?? readFunctionNames(section);
    known = names;
    return frames
      .map((frame) => frame - SUPPORT_IMPORT_NAMES.length)
      .filter((index) => index >= imports && index < imports + defined)
      .slice(0, MAX_FRAMES)
      .map((index) => excerpt(names.get(index) ?? `wasm-function[${index}]`, 300))
      .map((name) => name.replaceAll("\0", ""));
  };
}
