import { InvalidModuleError } from "../errors.ts";
import { MAX_TABLE_ELEMENTS } from "../limits.ts";
import { ModuleReader, Writer, signed, unsigned, unsupported } from "./binary.ts";
import { LookupFinder } from "./find-lookups.ts";
import { BuiltinExport } from "./link-builtins.ts";
import { I64, Op, PAGE_BYTES } from "./opcodes.ts";
import { ExportKind, type FunctionType, type ParsedModule, Section } from "./parse-module.ts";
import { readConstant, readValueType, typeOfFunction } from "./parse-module.ts";
import { GUEST_BASE } from "./private-memory.ts";
import { FunctionRewriter } from "./rewrite-function.ts";
import { SUPPORT_IMPORT_NAMES, SUPPORT_IMPORTS, SUPPORT_MODULE, SupportCode, SupportExport } from "./support-code.ts";

const PREAMBLE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const MAX_TABLES = 8;
const RESERVED_EXPORTS = new Set<string>([...Object.values(SupportExport), ...Object.values(BuiltinExport)]);
/** The flags of a data segment that only `memory.init` copies. */
const PASSIVE = 1;

export interface RewrittenModule {
  wasm: Uint8Array;
  /** Whether restoring the memory and the globals undoes all that a handler can do. */
  restorable: boolean;
}

/**
 * Makes a module safe to run and equal on every engine: it counts its own gas, has canonical NaNs and bounded
 * memory and tables, holds its start function back, and can save and restore its globals. `withBuiltins` links in
 * the WASM versions of the commonest host functions.
 */
export function rewriteModule(module: ParsedModule, memoryBytes: number, withBuiltins: boolean): RewrittenModule {
  const support = new SupportCode(module, withBuiltins);
  const maxPages = Math.floor(memoryBytes / PAGE_BYTES);
  checkSizes(module, maxPages);
  const reserved = module.exports.find(({ name }) => RESERVED_EXPORTS.has(name));
  if (reserved) throw new InvalidModuleError(`the export \`${reserved.name}\` is reserved`);

  const renumber = (index: Uint8Array): number[] => unsigned(support.renumber(new ModuleReader(index).unsigned()));
  const globals = [
    ...module.globals.map((global) => ({
      ...global,
      initial: readConstant(new ModuleReader(global.initial), renumber),
    })),
    ...support.initialValues.map((value) => ({
      type: I64,
      mutable: true,
      initial: [Op.i64Const, ...signed(value), Op.end],
    })),
  ];
  // The built-in functions keep nothing in their globals from one call to the next, so those need no saving.
  const saved = [...globals.entries()];
  globals.push(...support.builtins.globals.map((global) => ({ ...global, initial: [...global.initial] })));
  const shadows: [number, number][] = [];
  for (const [index, global] of saved) {
    if (global.mutable) shadows.push([index, globals.push(global) - 1]);
  }

  const types = [...module.types];
  const addType = (type: FunctionType): number => types.push(type) - 1;
  const imports = [
    ...module.imports,
    ...SUPPORT_IMPORT_NAMES.map((name) => ({ module: SUPPORT_MODULE, name, type: addType(SUPPORT_IMPORTS[name]) })),
  ];
  const added = support.functions(shadows);
  const functions = [...module.functions, ...added.map(({ type }) => addType(type))];
  const exports = module.exports.map((item) =>
    item.kind === ExportKind.function ? { ...item, index: support.renumber(item.index) } : item,
  );
  for (const [offset, { exportAs: name }] of added.entries()) {
    if (name)
      exports.push({ name, kind: ExportKind.function, index: imports.length + module.functions.length + offset });
  }

  const code = new ModuleReader(module.sections.get(Section.code) ?? new Uint8Array());
  const originals = code.vector(() => code.sized());
  const lookups = new LookupFinder(module, originals);
  let restorable = true;
  const bodies = originals.map((original, index) => {
    const { params } = typeOfFunction(module, module.imports.length + index);
    const rewriter = new FunctionRewriter(support, lookups, original, params.length);
    const body = rewriter.rewrite();
    restorable &&= !rewriter.hasLastingEffects;
    return body;
  });

  const output = new Writer().raw(PREAMBLE);
  const section = (id: number, items: ArrayLike<number>[]): void => {
    output.raw([id]).sized(new Writer().vector(items).finish());
  };
  const keep = (id: number): void => {
    const content = module.sections.get(id);
    if (content) output.raw([id]).sized(content);
  };
  const sized = (bytes: ArrayLike<number>): Uint8Array => new Writer().sized(bytes).finish();
  const text = (name: string): Uint8Array => sized(Buffer.from(name));
  const bounds = (min: number, max: number | null, cap: number, extra = 0): number[] => {
    return [1, ...unsigned(min + extra), ...unsigned(Math.min(max ?? cap, cap) + extra)];
  };
  // prettier-ignore
  {
    section(Section.type, types.map(({ params, results }) => [0x60, ...sized(params), ...sized(results)]));
    section(Section.import, imports.map((item) => [...text(item.module), ...text(item.name), 0, ...unsigned(item.type)]));
    section(Section.function, functions.map(unsigned));
    section(Section.table, module.tables.map(({ type, min, max }) => [type, ...bounds(min, max, MAX_TABLE_ELEMENTS)]));
    section(Section.memory, [bounds(module.memory.min, module.memory.max, maxPages, GUEST_BASE / PAGE_BYTES)]);
    section(Section.global, globals.map(({ type, mutable, initial }) => [type, Number(mutable), ...initial]));
    section(Section.export, exports.map((item) => [...text(item.name), item.kind, ...unsigned(item.index)]));
    section(Section.element, rewriteElements(module, support, renumber));
    keep(Section.dataCount);
    section(Section.code, [...bodies, ...added.map(({ body }) => body)].map(sized));
    if (module.sections.has(Section.data)) section(Section.data, rewriteData(module));
  }
  return { wasm: output.finish(), restorable };
}

function checkSizes({ memory, tables }: ParsedModule, maxPages: number): void {
  if (memory.min > maxPages) {
    throw new InvalidModuleError(`the module starts with ${memory.min} pages of memory; the limit is ${maxPages}`);
  }
  if (tables.length > MAX_TABLES || tables.some(({ min }) => min > MAX_TABLE_ELEMENTS)) {
    throw new InvalidModuleError(`a module may have ${MAX_TABLES} tables of ${MAX_TABLE_ELEMENTS} elements at most`);
  }
}

/** Moves each active segment past the private memory. */
function rewriteData(module: ParsedModule): Uint8Array[] {
  const input = new ModuleReader(module.sections.get(Section.data)!);
  return input.vector(() => {
    const flags = input.unsigned();
    if (flags === PASSIVE) return new Writer().raw([PASSIVE]).sized(input.sized()).finish();
    // The other kind of active segment names its memory, and there is one.
    if (flags) input.unsigned();
    const address = input.byte() === Op.i32Const ? input.signed() >>> 0 : null;
    if (address === null || input.byte() !== Op.end) unsupported("data at a computed address");
    // No memory is as large as the cap, so a segment that did not fit still does not.
    const moved = Math.min(address + GUEST_BASE, 2 ** 31 - 1);
    return new Writer()
      .raw([0, Op.i32Const, ...signed(moved), Op.end])
      .sized(input.sized())
      .finish();
  });
}

function rewriteElements(
  module: ParsedModule,
  support: SupportCode,
  renumber: (index: Uint8Array) => number[],
): Uint8Array[] {
  const input = new ModuleReader(module.sections.get(Section.element) ?? new Uint8Array());
  return input.vector(() => {
    const flags = input.unsigned();
    const [inactive, namesTable, expressions] = [flags & 1, flags & 2, flags & 4];
    const segment = new Writer().raw([flags]);
    if (!inactive && namesTable) segment.raw(unsigned(input.unsigned()));
    if (!inactive) segment.raw(readConstant(input, renumber));
    if (inactive || namesTable) segment.raw([expressions ? readValueType(input) : input.byte()]);
    const items = input.vector(() =>
      expressions ? readConstant(input, renumber) : unsigned(support.renumber(input.unsigned())),
    );
    return segment.vector(items).finish();
  });
}
