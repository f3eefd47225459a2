import { ModuleReader, Writer, signed, unsigned } from "./binary.ts";
import type { LookupFinder } from "./find-lookups.ts";
import { type BulkOperation, readAlignment, readBulkOperation, skipImmediates } from "./instructions.ts";
import { F32, F64, I32, I64, INSTRUCTION_GAS, Op, VOID } from "./opcodes.ts";
import { accessWidth, nanResultType, storedType } from "./opcodes.ts";
import { readValueType } from "./parse-module.ts";
import { GUEST_BASE } from "./private-memory.ts";
import { GAS_WIDTH, type SupportCode } from "./support-code.ts";

/** Charged for each run of instructions, as graph-node charges for each call to its gas counter. */
const RUN_GAS = 10_000;
const TABLE_OPERATION_GAS = 100_000_000;
const MAX_OFFSET = 2 ** 32 - 1;
/** The offsets in their objects of the fields that a lean object may have (objects/lean-objects.ts). */
const LEAN_FIELD_OFFSETS = new Set([0, 4, 28, 40]);

/** Locals added to every function: an address, a length and a value of each type. */
const SCRATCH = [I32, I32, I32, I64, F32, F64];

const CANONICAL_NAN = new Map([
  [F32, { constant: [Op.f32Const, 0, 0, 0xc0, 0x7f], equal: Op.f32Eq }],
  [F64, { constant: [Op.f64Const, 0, 0, 0, 0, 0, 0, 0xf8, 0x7f], equal: Op.f64Eq }],
]);

/** Instructions that always run together, and so are paid for at once. */
interface Run {
  patchAt: number;
  gas: number;
}

interface Block {
  run: Run | null;
  isLoop: boolean;
  /** The depth of the outermost block that a branch from within may leave. */
  exitsTo: number;
}

/** Adds gas metering, bounds checks and NaN canonicalisation to one function body. */
export class FunctionRewriter {
  /** Whether the function changes tables or segments, which a snapshot does not hold. */
  hasLastingEffects = false;
  readonly #support: SupportCode;
  readonly #lookups: LookupFinder;
  readonly #input: ModuleReader;
  readonly #code = new Writer();
  readonly #runs: Run[] = [];
  readonly #outer: Block[] = [];
  #block: Block = { run: null, isLoop: false, exitsTo: 0 };
  #firstScratch: number;
  #calls = false;

  constructor(support: SupportCode, lookups: LookupFinder, body: Uint8Array, parameters: number) {
    this.#support = support;
    this.#lookups = lookups;
    this.#input = new ModuleReader(body);
    this.#firstScratch = parameters;
  }

  rewrite(): Uint8Array {
    const input = this.#input;
    const locals = input.vector(() => {
      const count = input.unsigned();
      this.#firstScratch += count;
      return [...unsigned(count), readValueType(input)];
    });
    while (!input.done) this.#instruction();
    for (const { patchAt, gas } of this.#runs) this.#code.patch(patchAt, signed(gas, GAS_WIDTH));

    // Only loops and calls can make a function run long, so those are where the fuel is checked.
    return new Writer()
      .vector([...locals, ...SCRATCH.map((type) => [1, type])])
      .raw(this.#calls ? this.#support.checkFuel : [])
      .raw(this.#code.finish())
      .finish();
  }

  #instruction(): void {
    const input = this.#input;
    const start = input.position;
    const opcode = input.byte();
    if (opcode !== Op.end && opcode !== Op.else) this.#pay(INSTRUCTION_GAS[opcode] ?? 0);

    if (opcode === Op.call || opcode === Op.refFunc) {
      this.#calls = true;
      this.#code.op(opcode, unsigned(this.#support.renumber(input.unsigned())));
    } else if (opcode === Op.memorySize || opcode === Op.memoryGrow) {
      input.unsigned();
      this.#code.raw(opcode === Op.memorySize ? this.#support.memorySize : this.#support.memoryGrow);
    } else if (accessWidth(opcode)) {
      this.#access(opcode);
    } else {
      this.#before(opcode);
      this.#code.copy(input, start);
      this.#after(opcode);
    }
  }

  /** Reads the immediates, and emits what must precede the instruction. */
  #before(opcode: number): void {
    const input = this.#input;
    switch (opcode) {
      case Op.br:
      case Op.brIf:
        return this.#branch(input.unsigned());
      case Op.brTable:
        for (let left = input.unsigned(); left >= 0; left--) this.#branch(input.unsigned());
        return;
      case Op.prefixed:
        return this.#bulk(readBulkOperation(input));
    }
    skipImmediates(opcode, input);
    if (opcode === Op.block || opcode === Op.loop || opcode === Op.if) this.#enter(opcode);
    else if (opcode === Op.else) this.#block.run = null;
    else if (opcode === Op.end) this.#leave();
    else if (opcode === Op.return) this.#branch(this.#outer.length);
    else if (opcode === Op.callIndirect) this.#calls = true;
    else if (opcode === Op.tableSet) this.hasLastingEffects = true;
  }

  #after(opcode: number): void {
    if (opcode === Op.loop) this.#startRound();
    const type = nanResultType(opcode);
    const nan = type && CANONICAL_NAN.get(type);
    if (!nan) return;
    const value = this.#scratchValue(type);
    this.#code.raw([Op.localTee, ...value, ...nan.constant, Op.localGet, ...value, Op.localGet, ...value]);
    this.#code.raw([nan.equal, Op.select]);
  }

  /** Emits what each round of a loop begins with. */
  #startRound(): void {
    this.#code.raw(this.#support.checkFuel);
    const lookup = this.#lookups.find(this.#input.bytes.subarray(this.#input.position));
    if (lookup) this.#code.raw(this.#support.skipOtherKeys(lookup));
  }

  #pay(gas: number): void {
    if (!this.#block.run) {
      this.#block.run = { patchAt: this.#code.length + this.#support.chargeRun.gasAt, gas: RUN_GAS };
      this.#runs.push(this.#block.run);
      this.#code.raw(this.#support.chargeRun.code);
    }
    this.#block.run.gas += gas;
  }

  #enter(opcode: number): void {
    this.#outer.push(this.#block);
    const run = opcode === Op.block ? this.#block.run : null;
    this.#block = { run, isLoop: opcode === Op.loop, exitsTo: this.#outer.length };
  }

  #leave(): void {
    const { exitsTo } = this.#block;
    const mayBeSkipped = exitsTo < this.#outer.length;
    this.#block = this.#outer.pop() ?? this.#block;
    this.#block.exitsTo = Math.min(this.#block.exitsTo, exitsTo);
    if (mayBeSkipped) this.#block.run = null;
  }

  #branch(label: number): void {
    const depth = this.#outer.length - label;
    if (!(this.#outer[depth] ?? this.#block).isLoop) this.#block.exitsTo = Math.min(this.#block.exitsTo, depth);
    this.#block.run = null;
  }

  /** Checks a load or a store against the size that the guest sees, and moves it past the private memory. */
  #access(opcode: number): void {
    const alignment = readAlignment(this.#input);
    const offset = this.#input.unsigned();
    const type = storedType(opcode);
    const address = unsigned(this.#firstScratch);
    const code = this.#code;
    if (type) code.op(Op.localSet, this.#scratchValue(type));
    code.op(Op.localTee, address).op(Op.i64ExtendI32U);
    code
      .op(Op.i64Const, signed(offset + accessWidth(opcode)!))
      .op(Op.i64Add)
      .raw(this.#support.isPastEnd);

    const mayBeLean = opcode === Op.i32Load && LEAN_FIELD_OFFSETS.has(offset);
    code.op(Op.if, [mayBeLean ? I32 : VOID]).op(Op.localGet, address);
    if (offset) code.op(Op.i32Const, signed(offset | 0)).op(Op.i32Add);
    code.raw(mayBeLean ? this.#support.loadLean : this.#support.trap).op(mayBeLean ? Op.else : Op.end);
    code.op(Op.localGet, address);
    if (type) code.op(Op.localGet, this.#scratchValue(type));
    // An offset that would overflow has failed the check.
    code.op(opcode, [alignment]).raw(unsigned(Math.min(offset + GUEST_BASE, MAX_OFFSET)));
    if (mayBeLean) code.op(Op.end);
  }

  #bulk(operation: BulkOperation | null): void {
    const { ranges, table, lasting } = operation ?? {};
    if (lasting) this.hasLastingEffects = true;
    if (table)
      this.#code.raw(this.#support.charge([Op.i64Const, ...signed(TABLE_OPERATION_GAS)])).raw(this.#support.checkFuel);
    if (!ranges) return;

    // The operands are a destination, a source or a value, and a length.
    const operands = [0, 1, 2].map((slot) => unsigned(this.#firstScratch + slot));
    const length = unsigned(this.#firstScratch + 2);
    for (const local of operands.toReversed()) this.#code.raw([Op.localSet, ...local]);
    for (const local of operands.slice(0, ranges)) {
      this.#code.raw([Op.localGet, ...local, Op.localGet, ...length, ...this.#support.touchRange]);
    }
    for (const [index, local] of operands.entries()) {
      this.#code.raw([Op.localGet, ...local]);
      if (index < ranges) this.#code.raw([Op.i32Const, ...signed(GUEST_BASE), Op.i32Add]);
    }
  }

  #scratchValue(type: number): number[] {
    return unsigned(this.#firstScratch + SCRATCH.lastIndexOf(type));
  }
}
