// The WebAssembly encodings that the rewriter reads or emits.
import { LOAD_GAS, STORE_GAS } from "./prices.ts";

export const I32 = 0x7f;
export const I64 = 0x7e;
export const F32 = 0x7d;
export const F64 = 0x7c;
export const FUNCREF = 0x70;
export const EXTERNREF = 0x6f;
export const VOID = 0x40;
export const PAGE_BYTES = 65_536;

export const Op = {
  unreachable: 0x00,
  nop: 0x01,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  drop: 0x1a,
  select: 0x1b,
  selectTyped: 0x1c,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  tableGet: 0x25,
  tableSet: 0x26,
  i32Load: 0x28,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
  f32Const: 0x43,
  f64Const: 0x44,
  i32Eqz: 0x45,
  i32Ne: 0x47,
  i32LtU: 0x49,
  i32GtU: 0x4b,
  i64LtS: 0x53,
  i64GtU: 0x56,
  f32Eq: 0x5b,
  f64Eq: 0x61,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32And: 0x71,
  i64Add: 0x7c,
  i64Sub: 0x7d,
  i64Mul: 0x7e,
  i64Shl: 0x86,
  i64ShrU: 0x88,
  i32WrapI64: 0xa7,
  i64ExtendI32U: 0xad,
  refNull: 0xd0,
  refIsNull: 0xd1,
  refFunc: 0xd2,
  prefixed: 0xfc,
} as const;

/** The bytes that each load and store touches, from `i32.load` on. */
const ACCESS_WIDTHS = [4, 8, 4, 8, 1, 1, 2, 2, 1, 1, 2, 2, 4, 4, 4, 8, 4, 8, 1, 2, 1, 2, 4];
const FIRST_STORE = 0x36;
const STORED_TYPES = [I32, I64, F32, F64, I32, I32, I64, I64, I64];

export const accessWidth = (opcode: number): number | undefined => ACCESS_WIDTHS[opcode - Op.i32Load];
export const storedType = (opcode: number): number | undefined => STORED_TYPES[opcode - FIRST_STORE];

/** Comparisons, arithmetic and conversions. None has an immediate. */
export const isNumeric = (opcode: number): boolean => opcode >= 0x45 && opcode <= 0xc4;

/** The type of an operation whose NaN results may differ between processors. `abs`, `neg` and `copysign` are exact. */
export function nanResultType(opcode: number): number | null {
  if ((opcode >= 0x8d && opcode <= 0x97) || opcode === 0xb6) return F32;
  if ((opcode >= 0x9b && opcode <= 0xa5) || opcode === 0xbb) return F64;
  return null;
}

/** Gas by opcode, at graph-node's rate of about 10 a nanosecond. Later rows override earlier ones. */
const GAS_RANGES: [first: number, last: number, gas: number][] = [
  [0x00, 0xff, 100],
  [Op.br, Op.br, 30],
  [Op.brIf, Op.brIf, 63],
  [Op.call, Op.call, 951],
  [Op.callIndirect, Op.callIndirect, 1995],
  [Op.localGet, Op.localTee, 20],
  [Op.i32Load, FIRST_STORE - 1, LOAD_GAS],
  [FIRST_STORE, Op.memorySize - 1, STORE_GAS],
  [Op.memoryGrow, Op.memoryGrow, 435_000],
  [Op.i32Const, Op.f64Const, 16],
  [0x45, 0x5a, 25],
  [0x67, 0x8a, 25],
];

export const INSTRUCTION_GAS = GAS_RANGES.reduce(
  (table, [first, last, gas]) => table.fill(gas, first, last + 1),
  new Uint32Array(256),
);
