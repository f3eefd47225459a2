// The imports, globals and functions that rewriting adds to a module.
import { signed, unsigned } from "./binary.ts";
import type { LookupLoop } from "./find-lookups.ts";
import { type AddedFunction, linkBuiltins, type LinkedBuiltins, NO_BUILTINS } from "./link-builtins.ts";
import { I32, I64, Op, PAGE_BYTES, VOID } from "./opcodes.ts";
import type { FunctionType, ParsedModule } from "./parse-module.ts";
import { STORE_GAS } from "./prices.ts";
import { GUEST_BASE, LEAN_BASE, LEAN_FIELDS, LEAN_FIELDS_BYTES } from "./private-memory.ts";

/** The guest calls `refuel` each time it has used this much gas. */
export const GAS_SLICE = 1_000_000_000;

/** A run's gas takes this many bytes whatever it is, so that it can be patched in when it is known. */
export const GAS_WIDTH = 7;

export const SUPPORT_MODULE = "sluice";

const NO_PARAMETERS: FunctionType = { params: [], results: [] };
const ONE_PARAMETER: FunctionType = { params: [I32], results: [] };

/** They follow the module's own imports, in this order. */
export const SUPPORT_IMPORTS = {
  refuel: NO_PARAMETERS,
  /** Reports the memory's new size in pages. */
  grown: ONE_PARAMETER,
  /** Reports an address past the memory's end. If the host lets it return, the guest traps. */
  outOfBounds: ONE_PARAMETER,
  /** For the built-in functions, as assembly/imports.ts says. */
  reserve: ONE_PARAMETER,
  clock: ONE_PARAMETER,
};

export type SupportImport = keyof typeof SUPPORT_IMPORTS;
export const SUPPORT_IMPORT_NAMES = Object.keys(SUPPORT_IMPORTS) as SupportImport[];

/** They follow the module's own functions, in this order. The built-in functions come after them. */
// prettier-ignore
const SUPPORT_FUNCTIONS = [
  "refuel", "grow", "touchRange", "trap", "loadLean", "charge", "saveGlobals", "restoreGlobals", "fuel", "start",
] as const;
type SupportFunction = (typeof SUPPORT_FUNCTIONS)[number];

const PRIVATE_PAGES = GUEST_BASE / PAGE_BYTES;

export const SupportExport = {
  start: "sluice.start",
  saveGlobals: "sluice.saveGlobals",
  restoreGlobals: "sluice.restoreGlobals",
  fuel: "sluice.fuel",
} as const;

/**
 * Code for the rewriter to splice in.
 *
 * A memory cannot shrink, yet each handler must see it at its first size. So the size that the guest sees is a
 * global, every access is checked against that, and the real memory keeps the largest size it has had.
 */
export class SupportCode {
  readonly module: ParsedModule;
  readonly builtins: LinkedBuiltins;
  readonly checkFuel: number[];
  /** Charges for a run of instructions, whose gas is to be patched in `gasAt` bytes from the start. */
  readonly chargeRun: { code: number[]; gasAt: number };
  /** Takes the i64 at which an access ends, and gives whether that lies past the memory's end. */
  readonly isPastEnd: number[];
  /** Takes an address that is out of bounds, and never comes back. */
  readonly trap: number[];
  /** Takes an address that is out of bounds. Gives the known field of a lean object that is there, or else traps. */
  readonly loadLean: number[];
  readonly #fuel: number[];
  readonly #memoryBytes: number[];
  readonly #firstFunction: number;

  constructor(module: ParsedModule, withBuiltins: boolean) {
    this.module = module;
    this.#fuel = unsigned(module.globals.length);
    this.#memoryBytes = unsigned(module.globals.length + 1);
    this.#firstFunction = module.imports.length + SUPPORT_IMPORT_NAMES.length + module.functions.length;
    const placement = {
      firstFunction: this.#firstFunction + SUPPORT_FUNCTIONS.length,
      firstGlobal: module.globals.length + this.initialValues.length,
      imports: { charge: this.#indexOf("charge"), reserve: this.#importOf("reserve"), clock: this.#importOf("clock") },
    };
    this.builtins = withBuiltins ? linkBuiltins(module, placement) : NO_BUILTINS;
    this.checkFuel = [...this.#outOfFuel, Op.if, VOID, ...this.#call("refuel"), Op.end];
    this.chargeRun = { code: this.charge([Op.i64Const, ...signed(0, GAS_WIDTH)]), gasAt: 2 + this.#fuel.length };
    this.isPastEnd = [Op.globalGet, ...this.#memoryBytes, Op.i64GtU];
    this.trap = [...this.#call("trap"), Op.unreachable];
    this.loadLean = this.#call("loadLean");
  }

  /** A function's index once the support imports stand before it, or that of its built-in version. */
  renumber(index: number): number {
    if (index >= this.module.imports.length) return index + SUPPORT_IMPORT_NAMES.length;
    return this.builtins.standIns.get(index) ?? index;
  }

  /** The values of the fuel and memory size globals at instantiation. */
  get initialValues(): number[] {
    return [GAS_SLICE, this.module.memory.min * PAGE_BYTES];
  }

  /** Takes the i64 that `amount` pushes from the fuel. */
  charge(amount: number[]): number[] {
    return [Op.globalGet, ...this.#fuel, ...amount, Op.i64Sub, Op.globalSet, ...this.#fuel];
  }

  get memorySize(): number[] {
    return [Op.globalGet, ...this.#memoryBytes, Op.i64Const, 16, Op.i64ShrU, Op.i32WrapI64];
  }

  get memoryGrow(): number[] {
    return this.#call("grow");
  }

  /** Takes an address and a length, checks them and charges for the bytes. */
  get touchRange(): number[] {
    return this.#call("touchRange");
  }

  /** For the start of each round of a search loop: moves its index past the entries that cannot match. */
  skipOtherKeys({ map, key, index }: LookupLoop): number[] {
    const skip = this.builtins.skipOtherKeys;
    if (skip === null) return [];
    return [Op.localGet, map, Op.localGet, key, Op.localGet, index, Op.call, ...unsigned(skip), Op.localSet, index];
  }

  /** `shadows` pairs each mutable global with the one that keeps its saved value. */
  functions(shadows: [global: number, shadow: number][]): AddedFunction[] {
    const copy = (from: number, to: number): number[] => [
      Op.globalGet,
      ...unsigned(from),
      Op.globalSet,
      ...unsigned(to),
    ];
    const { start } = this.module;
    const unary = { params: [I32], results: [I32] };
    const definitions: Record<SupportFunction, [type: FunctionType, code: number[]]> = {
      refuel: [NO_PARAMETERS, this.#refuel()],
      grow: [unary, this.#grow()],
      touchRange: [{ params: [I32, I32], results: [] }, this.#touchRange()],
      trap: [ONE_PARAMETER, this.#trap()],
      loadLean: [unary, this.#loadLean()],
      charge: [{ params: [I64], results: [] }, [...this.charge([Op.localGet, 0]), ...this.checkFuel]],
      saveGlobals: [NO_PARAMETERS, shadows.flatMap(([live, saved]) => copy(live, saved))],
      restoreGlobals: [NO_PARAMETERS, shadows.flatMap(([live, saved]) => copy(saved, live))],
      fuel: [{ params: [], results: [I32] }, [Op.globalGet, ...this.#fuel, Op.i32WrapI64]],
      start: [NO_PARAMETERS, start === null ? [] : [Op.call, ...unsigned(this.renumber(start))]],
    };
    const exportNames: Partial<Record<SupportFunction, string>> = SupportExport;
    const support = SUPPORT_FUNCTIONS.map((name) => {
      const [type, code] = definitions[name];
      return { type, body: [0, ...code, Op.end], exportAs: exportNames[name] };
    });
    return [...support, ...this.builtins.functions];
  }

  get #outOfFuel(): number[] {
    return [Op.globalGet, ...this.#fuel, Op.i64Const, 0, Op.i64LtS];
  }

  #indexOf(name: SupportFunction): number {
    return this.#firstFunction + SUPPORT_FUNCTIONS.indexOf(name);
  }

  #importOf(name: SupportImport): number {
    return this.module.imports.length + SUPPORT_IMPORT_NAMES.indexOf(name);
  }

  #call(name: SupportFunction): number[] {
    return [Op.call, ...unsigned(this.#indexOf(name))];
  }

  #callImport(name: SupportImport): number[] {
    return [Op.call, ...unsigned(this.#importOf(name))];
  }

  /** The load gives the engine's own error. */
  #trap(): number[] {
    return [Op.localGet, 0, ...this.#callImport("outOfBounds"), Op.i32Const, ...signed(-1), Op.i32Load, 2, 0, Op.drop];
  }

  // prettier-ignore
  #loadLean(): number[] {
    const offset = [Op.localGet, 0, Op.i32Const, ...signed(LEAN_BASE), Op.i32Sub];
    const field = [...offset, Op.i32Load, 2, ...unsigned(LEAN_FIELDS)];
    const isAligned = [Op.localGet, 0, Op.i32Const, 3, Op.i32And, Op.i32Eqz];
    return [
      ...offset, Op.i32Const, ...signed(LEAN_FIELDS_BYTES), Op.i32LtU, ...isAligned, Op.i32And,
      Op.if, VOID, ...field, Op.if, VOID, ...field, Op.return, Op.end, Op.end,
      Op.localGet, 0, ...this.trap,
    ];
  }

  // prettier-ignore
  #refuel(): number[] {
    return [
      Op.loop, VOID,
      ...this.#callImport("refuel"),
      Op.globalGet, ...this.#fuel, Op.i64Const, ...signed(GAS_SLICE), Op.i64Add, Op.globalSet, ...this.#fuel,
      ...this.#outOfFuel, Op.brIf, 0,
      Op.end,
    ];
  }

  // Parameter 0 is the number of pages to add, and then the new size.
  // prettier-ignore
  #grow(): number[] {
    const most = signed(this.module.memory.max ?? PAGE_BYTES);
    const available = [Op.memorySize, 0, Op.i32Const, PRIVATE_PAGES, Op.i32Sub];
    return [
      Op.localGet, 0, Op.i32Const, ...most, ...this.memorySize, Op.i32Sub, Op.i32GtU,
      Op.if, VOID, Op.i32Const, 0x7f, Op.return, Op.end,
      ...this.memorySize,
      ...this.memorySize, Op.localGet, 0, Op.i32Add, Op.localTee, 0, ...available, Op.i32GtU,
      Op.if, VOID, Op.localGet, 0, ...available, Op.i32Sub, Op.memoryGrow, 0, Op.drop, Op.end,
      Op.localGet, 0, ...this.#callImport("grown"),
      Op.localGet, 0, Op.i64ExtendI32U, Op.i64Const, 16, Op.i64Shl, Op.globalSet, ...this.#memoryBytes,
    ];
  }

  // prettier-ignore
  #touchRange(): number[] {
    const length = [Op.localGet, 1, Op.i64ExtendI32U];
    return [
      Op.localGet, 0, Op.i64ExtendI32U, ...length, Op.i64Add, ...this.isPastEnd,
      Op.if, VOID, Op.localGet, 0, ...this.trap, Op.end,
      ...this.charge([...length, Op.i64Const, ...signed(Math.ceil(STORE_GAS / 8)), Op.i64Mul]),
      ...this.checkFuel,
    ];
  }
}
