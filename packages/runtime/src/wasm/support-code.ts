// The imports, globals and functions that rewriting adds to a module.
import { signed, unsigned } from "./binary.ts";
import { I32, Op, PAGE_BYTES, STORE_GAS, VOID } from "./opcodes.ts";
import type { FunctionType, ParsedModule } from "./parse-module.ts";

/** The guest calls `refuel` each time it has used this much gas. */
export const GAS_SLICE = 1_000_000_000;

export const SUPPORT_MODULE = "sluice";

/** They follow the module's own imports. `grown` reports the memory's new size in pages. */
export const SUPPORT_IMPORTS: [name: string, type: FunctionType][] = [
  ["refuel", { params: [], results: [] }],
  ["grown", { params: [I32], results: [] }],
];

export const SupportExport = {
  start: "sluice.start",
  saveGlobals: "sluice.saveGlobals",
  restoreGlobals: "sluice.restoreGlobals",
  fuel: "sluice.fuel",
} as const;

export interface SupportFunction {
  type: FunctionType;
  code: number[];
  exportAs?: string;
}

/**
 * Code for the rewriter to splice in.
 *
 * A memory cannot shrink, yet each handler must see it at its first size. So the size that the guest sees is a
 * global, every access is checked against that, and the real memory keeps the largest size it has had.
 */
export class SupportCode {
  readonly module: ParsedModule;
  readonly #fuel: number[];
  readonly #memoryBytes: number[];
  readonly #firstFunction: number;

  constructor(module: ParsedModule) {
    this.module = module;
    this.#fuel = unsigned(module.globals.length);
    this.#memoryBytes = unsigned(module.globals.length + 1);
    this.#firstFunction = module.imports.length + SUPPORT_IMPORTS.length + module.functions.length;
  }

  /** A function's index once the support imports stand before it. */
  renumber(index: number): number {
    return index < this.module.imports.length ? index : index + SUPPORT_IMPORTS.length;
  }

  /** The values of the fuel and memory size globals at instantiation. */
  get initialValues(): number[] {
    return [GAS_SLICE, this.module.memory.min * PAGE_BYTES];
  }

  /** Takes the i64 that `amount` pushes from the fuel. */
  charge(amount: number[]): number[] {
    return [Op.globalGet, ...this.#fuel, ...amount, Op.i64Sub, Op.globalSet, ...this.#fuel];
  }

  get checkFuel(): number[] {
    return [...this.#outOfFuel, Op.if, VOID, ...this.#call(0), Op.end];
  }

  /** Traps if the i64 on the stack lies past the memory's end. The load gives the engine's own error. */
  get checkEnd(): number[] {
    const trap = [Op.i32Const, 0x7f, Op.i32Load, 2, 0, Op.unreachable];
    return [Op.globalGet, ...this.#memoryBytes, Op.i64GtU, Op.if, VOID, ...trap, Op.end];
  }

  get memorySize(): number[] {
    return [Op.globalGet, ...this.#memoryBytes, Op.i64Const, 16, Op.i64ShrU, Op.i32WrapI64];
  }

  get memoryGrow(): number[] {
    return this.#call(1);
  }

  /** Takes an address and a length, checks them and charges for the bytes. */
  get touchRange(): number[] {
    return this.#call(2);
  }

  /** `shadows` pairs each mutable global with the one that keeps its saved value. */
  functions(shadows: [global: number, shadow: number][]): SupportFunction[] {
    const none = { params: [], results: [] };
    const copy = (from: number, to: number): number[] => [
      Op.globalGet,
      ...unsigned(from),
      Op.globalSet,
      ...unsigned(to),
    ];
    const { start } = this.module;
    return [
      { type: none, code: this.#refuel() },
      { type: { params: [I32], results: [I32] }, code: this.#grow() },
      { type: { params: [I32, I32], results: [] }, code: this.#touchRange() },
      { type: none, exportAs: SupportExport.saveGlobals, code: shadows.flatMap(([live, saved]) => copy(live, saved)) },
      {
        type: none,
        exportAs: SupportExport.restoreGlobals,
        code: shadows.flatMap(([live, saved]) => copy(saved, live)),
      },
      {
        type: { params: [], results: [I32] },
        exportAs: SupportExport.fuel,
        code: [Op.globalGet, ...this.#fuel, Op.i32WrapI64],
      },
      {
        type: none,
        exportAs: SupportExport.start,
        code: start === null ? [] : [Op.call, ...unsigned(this.renumber(start))],
      },
    ];
  }

  get #outOfFuel(): number[] {
    return [Op.globalGet, ...this.#fuel, Op.i64Const, 0, Op.i64LtS];
  }

  #call(supportFunction: number): number[] {
    return [Op.call, ...unsigned(this.#firstFunction + supportFunction)];
  }

  #callImport(supportImport: number): number[] {
    return [Op.call, ...unsigned(this.module.imports.length + supportImport)];
  }

  // prettier-ignore
  #refuel(): number[] {
    return [
      Op.loop, VOID,
      ...this.#callImport(0),
      Op.globalGet, ...this.#fuel, Op.i64Const, ...signed(GAS_SLICE), Op.i64Add, Op.globalSet, ...this.#fuel,
      ...this.#outOfFuel, Op.brIf, 0,
      Op.end,
    ];
  }

  // Parameter 0 is the number of pages to add, and then the new size.
  // prettier-ignore
  #grow(): number[] {
    const most = signed(this.module.memory.max ?? PAGE_BYTES);
    return [
      Op.localGet, 0, Op.i32Const, ...most, ...this.memorySize, Op.i32Sub, Op.i32GtU,
      Op.if, VOID, Op.i32Const, 0x7f, Op.return, Op.end,
      ...this.memorySize,
      ...this.memorySize, Op.localGet, 0, Op.i32Add, Op.localTee, 0, Op.memorySize, 0, Op.i32GtU,
      Op.if, VOID, Op.localGet, 0, Op.memorySize, 0, Op.i32Sub, Op.memoryGrow, 0, Op.drop, Op.end,
      Op.localGet, 0, ...this.#callImport(1),
      Op.localGet, 0, Op.i64ExtendI32U, Op.i64Const, 16, Op.i64Shl, Op.globalSet, ...this.#memoryBytes,
    ];
  }

  // prettier-ignore
  #touchRange(): number[] {
    const length = [Op.localGet, 1, Op.i64ExtendI32U];
    return [
      Op.localGet, 0, Op.i64ExtendI32U, ...length, Op.i64Add, ...this.checkEnd,
      ...this.charge([...length, Op.i64Const, ...signed(Math.ceil(STORE_GAS / 8)), Op.i64Mul]),
      ...this.checkFuel,
    ];
  }
}
