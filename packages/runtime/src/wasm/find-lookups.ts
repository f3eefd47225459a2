// graph-ts keeps an entity's fields in a list, and searches it on each read and write of a field. That search is
// much of a heavy mapping's own time. This file recognises it by its instructions, never by a name, so that the
// rewriter can have a built-in function pass over the entries that cannot match (assembly/lookups.ts).
import { ModuleReader } from "./binary.ts";
import { Op } from "./opcodes.ts";
import { formatFunctionType, type ParsedModule, typeOfFunction } from "./parse-module.ts";

/** The locals of one search loop. */
export interface LookupLoop {
  map: number;
  key: number;
  index: number;
}

/** An unsigned or signed number of any length. */
const NUMBER = "(?:[89a-f].)*[0-7].";
/** A number of one byte, which the index of a function's first 128 locals is. */
const LOCAL = "[0-7].";
/** Four constants and a call of `abort`. Whatever it calls, the instruction after it is `unreachable`. */
const ABORT = `(?:41 ${NUMBER}){4} 10 ${NUMBER} 00`;

/** Matches the hex of instructions. */
const instructions = (pattern: string): RegExp => new RegExp(`^${pattern.replace(/\s/g, "")}`);

/** `Array.__get` for references: it aborts past the end and on a null. */
const ARRAY_GET = instructions(`
  00
  2000 28020c 2001 4d 0440 ${ABORT} 0b
  2000 280204 2001 4102 74 6a 280200 2200 45 0440 ${ABORT} 0b
  2000 0b $`);

/** The start of `String.__eq`: true for one pointer, false for a null, and then false for different lengths. */
const STRING_EQUALS = instructions(`
  01 ${LOCAL} 7f
  2000 2001 46 0440 4101 0f 0b
  2001 4100 2000 1b 45 0440 4100 0f 0b
  2000 4114 6b 280210 4101 76 2203 2001 4114 6b 280210 4101 76 47 0440 4100 0f 0b`);

/** `for (; index < map.entries.length; index++) if (map.entries[index].key == key) return ...`, from after `loop`. */
const SEARCH = instructions(`
  20 (?<map>${LOCAL}) 280200 28020c 20 (?<index>${LOCAL}) 4a 0440
    20 \\k<map> 280200 20 \\k<index> 10 (?<get>${NUMBER}) 280200 20 (?<key>${LOCAL}) 10 (?<equals>${NUMBER}) 0440
      20 \\k<map> 280200 20 \\k<index> 10 \\k<get> (?:280204)? (?:0f | 0c (?!0[0-2]) ${LOCAL})
    0b
    20 \\k<index> 4101 6a 21 \\k<index> 0c01
  0b`);

/** More than the longest of the patterns takes. */
const LOOKED_AT_BYTES = 128;

const hexOf = (code: Uint8Array): string => Buffer.from(code.subarray(0, LOOKED_AT_BYTES)).toString("hex");

export class LookupFinder {
  readonly #module: ParsedModule;
  readonly #bodies: Uint8Array[];

  /** `bodies` are those of the functions that the module defines. */
  constructor(module: ParsedModule, bodies: Uint8Array[]) {
    this.#module = module;
    this.#bodies = bodies;
  }

  /** `code` begins with the first instruction within a `loop`. */
  find(code: Uint8Array): LookupLoop | null {
    if (code[0] !== Op.localGet || code[2] !== Op.i32Load) return null;
    const found = SEARCH.exec(hexOf(code))?.groups;
    if (!found || !this.#is(ARRAY_GET, found.get!) || !this.#is(STRING_EQUALS, found.equals!)) return null;
    const [map, key, index] = [found.map!, found.key!, found.index!].map((local) => parseInt(local, 16));
    return index === map || index === key ? null : { map: map!, key: key!, index: index! };
  }

  #is(pattern: RegExp, encodedIndex: string): boolean {
    const index = new ModuleReader(Buffer.from(encodedIndex, "hex")).unsigned();
    const body = this.#bodies[index - this.#module.imports.length];
    if (!body || !pattern.test(hexOf(body))) return false;
    return formatFunctionType(typeOfFunction(this.#module, index)) === "(i32, i32) -> i32";
  }
}
