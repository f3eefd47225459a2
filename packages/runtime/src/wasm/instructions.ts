// Which instructions a mapping may use, and how long each is.
import { type ModuleReader, unsupported } from "./binary.ts";
import { accessWidth, isNumeric, Op, VOID } from "./opcodes.ts";
import { readValueType } from "./parse-module.ts";

export interface BulkOperation {
  indices: number;
  /** How many of its operands are addresses in the memory. */
  ranges?: number;
  table?: true;
  /** It changes a table or a segment, which a snapshot does not hold. */
  lasting?: true;
}

/** The instructions after the 0xfc prefix, from `memory.init` on. Those before it are conversions. */
const FIRST_BULK = 8;
const BULK: BulkOperation[] = [
  { indices: 2, ranges: 1 }, // memory.init
  { indices: 1, lasting: true }, // data.drop
  { indices: 2, ranges: 2 }, // memory.copy
  { indices: 1, ranges: 1 }, // memory.fill
  { indices: 2, table: true, lasting: true }, // table.init
  { indices: 1, lasting: true }, // elem.drop
  { indices: 2, table: true, lasting: true }, // table.copy
  { indices: 1, table: true, lasting: true }, // table.grow
  { indices: 1 }, // table.size
  { indices: 1, table: true, lasting: true }, // table.fill
];

const FEATURES_BY_OPCODE: Record<number, string> = {
  0x06: "exceptions",
  0x12: "tail calls",
  0x13: "tail calls",
  0x1f: "exceptions",
  0xfb: "garbage-collected types",
  0xfd: "SIMD",
  0xfe: "atomics",
};

const ALONE = new Set<number>([Op.unreachable, Op.nop, Op.else, Op.end, Op.return, Op.drop, Op.select, Op.refIsNull]);
const WITH_ONE_NUMBER = new Set<number>([
  ...[Op.br, Op.brIf, Op.call, Op.localGet, Op.localSet, Op.localTee, Op.globalGet, Op.globalSet],
  ...[Op.tableGet, Op.tableSet, Op.memorySize, Op.memoryGrow, Op.i32Const, Op.i64Const, Op.refFunc],
]);
/** By opcode, how many numbers follow the commonest instructions, and -1 for the others. */
const NUMBERS = Int8Array.from({ length: 256 }, (_, opcode) => {
  if (isNumeric(opcode) || ALONE.has(opcode)) return 0;
  return WITH_ONE_NUMBER.has(opcode) ? 1 : -1;
});

/** Reads what follows an opcode. It refuses an instruction that mappings may not use. */
export function skipImmediates(opcode: number, input: ModuleReader): void {
  const numbers = NUMBERS[opcode]!;
  if (numbers === 1) input.unsigned();
  if (numbers >= 0) return;
  if (accessWidth(opcode)) {
    readAlignment(input);
    return void input.unsigned();
  }
  switch (opcode) {
    case Op.block:
    case Op.loop:
    case Op.if: {
      const type = input.bytes[input.position] ?? VOID;
      return void (type > VOID && type < 0x80 ? readValueType(input) : input.unsigned());
    }
    case Op.brTable:
      for (let left = input.unsigned(); left >= 0; left--) input.unsigned();
      return;
    case Op.callIndirect:
      input.unsigned();
      return void input.unsigned();
    case Op.selectTyped:
      return void input.vector(() => readValueType(input));
    case Op.refNull:
      return void readValueType(input);
    case Op.f32Const:
    case Op.f64Const:
      return void input.take(opcode === Op.f32Const ? 4 : 8);
    case Op.prefixed:
      return void readBulkOperation(input);
    default:
      unsupported(FEATURES_BY_OPCODE[opcode] ?? `the instruction 0x${opcode.toString(16)}`);
  }
}

/** The first immediate of a load or a store. */
export function readAlignment(input: ModuleReader): number {
  const alignment = input.unsigned();
  return alignment < 0x40 ? alignment : unsupported("several memories");
}

/** Reads what follows the 0xfc prefix. Null for a conversion. */
export function readBulkOperation(input: ModuleReader): BulkOperation | null {
  const operation = input.unsigned();
  if (operation < FIRST_BULK) return null;
  const bulk = BULK[operation - FIRST_BULK] ?? unsupported("an unknown instruction");
  for (let left = bulk.indices; left > 0; left--) input.unsigned();
  return bulk;
}
