// Prepares the functions of assembly/ for a place among a mapping's own.
import { readFileSync } from "node:fs";
import { ModuleReader, Writer, signed, unsigned } from "./binary.ts";
import { skipImmediates } from "./instructions.ts";
import { I32, Op, VOID } from "./opcodes.ts";
import { type FunctionType, type ParsedModule, parseModule, Section, typeOfFunction } from "./parse-module.ts";

/** The export of assembly/index.ts that stands in for each of these host functions. */
const BUILTINS: Record<string, string> = {
  "bigInt.plus": "bigIntPlus",
  "bigInt.minus": "bigIntMinus",
  "bigInt.times": "bigIntTimes",
  "bigInt.dividedBy": "bigIntDividedBy",
  "bigInt.mod": "bigIntMod",
  "bigInt.pow": "bigIntPow",
  "bigInt.fromString": "bigIntFromString",
  "bigInt.dividedByDecimal": "bigIntDividedByDecimal",
  "bigDecimal.plus": "bigDecimalPlus",
  "bigDecimal.minus": "bigDecimalMinus",
  "bigDecimal.times": "bigDecimalTimes",
  "bigDecimal.dividedBy": "bigDecimalDividedBy",
  "bigDecimal.equals": "bigDecimalEquals",
  "bigDecimal.fromString": "bigDecimalFromString",
  "typeConversion.bigIntToString": "bigIntToString",
  "typeConversion.bytesToHex": "bytesToHex",
  "typeConversion.stringToH160": "stringToH160",
};

/** The built-in functions that the host calls, and their names in a rewritten module. */
export const BuiltinExport = { readRow: "sluice.readRow", writeRow: "sluice.writeRow" } as const;

export interface AddedFunction {
  type: FunctionType;
  /** The declaration of its locals, and its code. */
  body: ArrayLike<number>;
  exportAs?: string;
}

export interface LinkedBuiltins {
  functions: AddedFunction[];
  globals: ParsedModule["globals"];
  /** For an import that has a built-in version, the function to call in its place. */
  standIns: Map<number, number>;
  /** The index of the function that speeds up the search for a key. */
  skipOtherKeys: number | null;
}

/** The indices that the built-in functions have in the rewritten module. */
export interface BuiltinIndices {
  firstFunction: number;
  firstGlobal: number;
  /** Of the functions that assembly/imports.ts declares. */
  imports: Record<string, number>;
}

export const NO_BUILTINS: LinkedBuiltins = { functions: [], globals: [], standIns: new Map(), skipOtherKeys: null };

let library: ParsedModule | undefined;

function readLibrary(): ParsedModule {
  const module = parseModule(readFileSync(new URL("../../dist/builtins.wasm", import.meta.url)));
  if (module.start !== null || module.sections.has(Section.data) || module.sections.has(Section.element)) {
    throw new Error("assembly/ may have no top-level code, initial data or tables: only its functions are linked");
  }
  return module;
}

export function linkBuiltins(mapping: ParsedModule, placement: BuiltinIndices): LinkedBuiltins {
  library ??= readLibrary();
  const source = library;
  const place = (index: number): number =>
    placement.imports[source.imports[index]?.name ?? ""] ?? placement.firstFunction + index - source.imports.length;
  const exported = (name: string): number => source.exports.find((item) => item.name === name)!.index;

  const code = new ModuleReader(source.sections.get(Section.code)!);
  const bodies = code.vector(() => relocate(code.sized(), place, placement.firstGlobal));
  const functions = bodies.map((body, index): AddedFunction => ({
    body,
    type: source.types[source.functions[index]!]!,
  }));
  for (const [name, exportAs] of Object.entries(BuiltinExport)) {
    functions[exported(name) - source.imports.length]!.exportAs = exportAs;
  }

  const standIns = new Map<number, number>();
  for (const [index, { name }] of mapping.imports.entries()) {
    if (!Object.hasOwn(BUILTINS, name)) continue;
    const type = typeOfFunction(mapping, index);
    standIns.set(index, placement.firstFunction + functions.length);
    functions.push({ type, body: standIn(type.params.length, place(exported(BUILTINS[name]!)), index) });
  }
  return { functions, globals: source.globals, standIns, skipOtherKeys: place(exported("skipOtherKeys")) };
}

/** Calls the built-in function, and the host's if that gives DECLINED, which is -1. */
// prettier-ignore
function standIn(parameters: number, builtin: number, host: number): number[] {
  const pass = Array.from({ length: parameters }, (_, index) => [Op.localGet, index]).flat();
  return [
    1, 1, I32,
    ...pass, Op.call, ...unsigned(builtin), Op.localTee, parameters, Op.i32Const, ...signed(-1), Op.i32Ne,
    Op.if, VOID, Op.localGet, parameters, Op.return, Op.end,
    ...pass, Op.call, ...unsigned(host),
    Op.end,
  ];
}

/** Copies a body with new indices for its functions and globals. */
function relocate(body: Uint8Array, placeFunction: (index: number) => number, firstGlobal: number): Uint8Array {
  const input = new ModuleReader(body);
  const output = new Writer();
  input.vector(() => [input.unsigned(), input.byte()]);
  let copied = 0;
  while (!input.done) {
    const opcode = input.byte();
    if (opcode !== Op.call && opcode !== Op.globalGet && opcode !== Op.globalSet) {
      skipImmediates(opcode, input);
      continue;
    }
    output.raw(input.since(copied));
    const index = input.unsigned();
    output.raw(unsigned(opcode === Op.call ? placeFunction(index) : firstGlobal + index));
    copied = input.position;
  }
  return output.raw(input.since(copied)).finish();
}
