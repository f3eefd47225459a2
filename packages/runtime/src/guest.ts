import { IndexingError, type Version, isAtLeast } from "@sluice/subgraph";
import type { CompiledModule, ExportedFunction, ImportedFunction, Instance, Trap } from "./engine/engine.ts";
import { HandlerError, fail } from "./errors.ts";
import { Heap } from "./heap/heap.ts";
import { EntityCopier } from "./objects/entity-copier.ts";
import { LeanObjects } from "./objects/lean-objects.ts";
import { Sampler } from "./host-times.ts";
import { type ClassIds, readClassIds } from "./heap/type-ids.ts";
import type { CallingHandler, HostFunction } from "./host/host-function.ts";
import { MAX_TABLE_ELEMENTS, type MappingLimits } from "./limits.ts";
import type { MappingHost } from "./mapping-host.ts";
import type { MappingModule } from "./mapping-module.ts";
import { HandlerBudget } from "./handler-budget.ts";
import { BuiltinExport } from "./wasm/link-builtins.ts";
import { PAGE_BYTES } from "./wasm/opcodes.ts";
import { LOAD_GAS, STORE_GAS } from "./wasm/prices.ts";
import { GUEST_BASE, GUEST_SIZE } from "./wasm/private-memory.ts";
import { GAS_SLICE, SUPPORT_IMPORT_NAMES, SupportExport, type SupportImport } from "./wasm/support-code.ts";

/** An instance whose memory has grown by more than this is dropped, to give the memory back. */
const KEPT_GROWTH_BYTES = 4 * 1024 * 1024;

const TRAP_MESSAGES: Record<Trap, string> = {
  unreachable: "wasm `unreachable` instruction executed",
  memory: "out of bounds memory access",
  table: "bad indirect call or table access",
  division: "integer divide by zero",
  overflow: "integer overflow, or a float that fits no integer",
  stack: "call stack exhausted",
};

/** The host while no handler runs. */
const NO_HOST = new Proxy({} as MappingHost, {
  // The cast is safe: the proxy answers for every method.
  get: () => fail("A host function was called outside a handler"),
});

const arithmeticTimer = new Sampler("arithmeticMs");

interface Snapshot {
  /** The memory up to its last byte that is not zero. */
  image: Uint8Array;
  size: number;
  cursor: number;
  arenaEnd: number;
  gas: number;
  /** Whether top-level code has run, and the network if it asked for that. */
  started: boolean;
  network: string | null;
}

export interface GuestOptions {
  module: MappingModule;
  compiled: CompiledModule;
  limits: MappingLimits;
  classIds: ClassIds | null;
  callback: (parent: Guest, ...rest: Parameters<CallingHandler["callback"]>) => void;
}

/** One instance of a mapping, which every handler finds as new: its memory and globals are restored from a snapshot. */
export class Guest implements CallingHandler {
  readonly heap: Heap;
  readonly entities: EntityCopier;
  readonly lean: LeanObjects;
  host = NO_HOST;
  budget: HandlerBudget;
  readonly #options: GuestOptions;
  readonly #instance: Instance;
  readonly #exports = new Map<string, ExportedFunction>();
  readonly #versions = new Map<Version, boolean>();
  #snapshot: Snapshot;
  #used = false;

  constructor(options: GuestOptions) {
    const { module, limits } = options;
    this.#options = options;
    this.budget = new HandlerBudget(limits, {});
    const imports = module.imports.map((hostFunction) => this.#link(hostFunction));
    const support: Record<SupportImport, ImportedFunction> = {
      refuel: () => this.budget.charge(GAS_SLICE),
      grown: (pages) => this.#grown(pages * PAGE_BYTES),
      outOfBounds: (address) => this.#outOfBounds(address),
      reserve: (bytes) => this.heap.reserve(bytes),
      clock: (isEnd) => (isEnd ? arithmeticTimer.stop(this.budget.times) : arithmeticTimer.read()),
    };
    imports.push(...SUPPORT_IMPORT_NAMES.map((name) => support[name]));
    this.#instance = options.compiled.instantiate(imports, {
      memoryBytes: GUEST_BASE + limits.memoryBytes,
      tableElements: MAX_TABLE_ELEMENTS,
      interrupt: () => this.budget.checkTime(),
    });
    this.heap = new Heap(options.classIds, this.exported(module.legacy ? "memory.allocate" : "allocate"));
    this.heap.attach(this.#instance.memory());
    this.heap.reset(module.initialBytes, 0, 0);
    const copiers = module.hasBuiltins
      ? { read: this.exported(BuiltinExport.readRow), write: this.exported(BuiltinExport.writeRow) }
      : null;
    this.entities = new EntityCopier(this.heap, copiers);
    this.lean = new LeanObjects(this.heap);
    this.#snapshot = this.#save(false, null);
  }

  supports(version: Version): boolean {
    if (!this.#versions.has(version)) this.#versions.set(version, isAtLeast(this.#options.module.apiVersion, version));
    return this.#versions.get(version) === true;
  }

  callback(...args: Parameters<CallingHandler["callback"]>): void {
    this.#options.callback(this, ...args);
  }

  exported(name: string): ExportedFunction {
    let found = this.#exports.get(name);
    if (!found) {
      found = this.#instance.exported(name);
      this.#exports.set(name, found);
    }
    return found;
  }

  /** A module may lack classes that it never meets, and trap when asked for them. */
  readClassIds(budget: HandlerBudget): ClassIds {
    this.budget = budget;
    return readClassIds((type) => {
      try {
        return this.exported("id_of_type")(type);
      } catch (error) {
        if (this.#instance.diagnose(error).trap) return 0;
        throw error;
      }
    });
  }

  /** Whether top-level code would do for this host what it did for the snapshot. */
  suits(host: MappingHost): boolean {
    const { network } = this.#snapshot;
    return network === null || network === host.dataSourceNetwork();
  }

  get reusable(): boolean {
    return this.#options.module.restorable && this.heap.bytes.length <= this.#snapshot.size + KEPT_GROWTH_BYTES;
  }

  get gasUsed(): number {
    return this.budget.gas + GAS_SLICE - this.exported(SupportExport.fuel)();
  }

  /** Leaves the instance as a new one is once its top-level code has run. */
  begin(host: MappingHost, budget: HandlerBudget): void {
    this.host = host;
    this.budget = budget;
    if (this.#used) this.#restore();
    this.#used = true;
    if (!this.#snapshot.started) this.#start();
  }

  /** Lets go of the host, and so of the deployment's state. */
  end(): void {
    this.host = NO_HOST;
  }

  /** Charges for the bytes that the host has read and written. */
  settle(gas = 0): void {
    const { heap } = this;
    const traffic = heap.bytesRead * LOAD_GAS + heap.bytesWritten * STORE_GAS;
    heap.bytesRead = 0;
    heap.bytesWritten = 0;
    this.budget.charge(gas + traffic);
  }

  /** Turns a trap or a host's verdict on the handler into a HandlerError. Other errors are not the handler's. */
  explain(error: unknown): unknown {
    const blamed = error instanceof IndexingError && ["deterministic", "unrecoverable"].includes(error.kind);
    if (error instanceof IndexingError && !blamed) return error;
    const { trap, frames } = this.#instance.diagnose(error);
    let failure: HandlerError;
    if (error instanceof HandlerError) failure = error;
    else if (blamed) failure = new HandlerError(error.kind, error.message, { cause: error });
    else if (trap) failure = trapError(trap);
    else return error;
    failure.backtrace = [...failure.backtrace, ...this.#options.module.backtrace(frames)];
    return failure;
  }

  dispose(): void {
    this.#instance.dispose();
  }

  #link({ run, gas, isArithmetic }: HostFunction): ImportedFunction {
    return (a, b, c, d) => {
      const isTimed = isArithmetic && arithmeticTimer.start();
      const result = run(this, a, b, c, d);
      if (isTimed) arithmeticTimer.stop(this.budget.times);
      this.settle(gas);
      return result;
    };
  }

  #grown(size: number): void {
    const { heap } = this;
    const { memoryBytes } = this.#options.limits;
    if (size > memoryBytes) fail(`The handler needs more than ${memoryBytes / 1024 / 1024} MiB of memory`);
    if (size > heap.bytes.length) heap.attach(this.#instance.memory());
    if (size > heap.bytes.length) throw new IndexingError("transient", "The machine has no memory left for a handler");
    heap.share(GUEST_SIZE, size);
  }

  #outOfBounds(address: number): void {
    const absent = this.lean.nameAt(address);
    if (absent) this.host.absentField(absent);
  }

  // Top-level code that reads the store, the chain or its data source must run again for each handler.
  #start(): void {
    const { host } = this;
    const asked = new Set<string | symbol>();
    this.host = new Proxy(host, {
      get(target, method) {
        asked.add(method);
        return Reflect.get(target, method).bind(target);
      },
    });
    this.exported(SupportExport.start)();
    if (!this.#options.module.legacy) this.exported("_start")();
    this.heap.reserve(1);
    this.host = host;
    const network = asked.delete("dataSourceNetwork") ? host.dataSourceNetwork() : null;
    if (asked.size === 0) this.#snapshot = this.#save(true, network);
  }

  #save(started: boolean, network: string | null): Snapshot {
    const { bytes, view, size, cursor, arenaEnd } = this.heap;
    this.exported(SupportExport.saveGlobals)();
    let end = size;
    while (end > 0 && view.getInt32(end - 4) === 0) end -= 4;
    const image = new Uint8Array(bytes.subarray(0, end));
    return { image, size, cursor, arenaEnd, gas: this.budget.gas, started, network };
  }

  #restore(): void {
    const { heap } = this;
    const { image, size, cursor, arenaEnd, gas } = this.#snapshot;
    heap.bytes.set(image);
    // Buffer's own `fill` spends longer on its arguments than on a page.
    Uint8Array.prototype.fill.call(heap.bytes, 0, image.length, heap.size);
    heap.reset(size, cursor, arenaEnd);
    this.lean.clear();
    this.exported(SupportExport.restoreGlobals)();
    this.budget.charge(gas);
  }
}

/** How deep a stack may go depends on the engine, so running out of it is no deterministic failure. */
function trapError(trap: Trap): HandlerError {
  return new HandlerError(trap === "stack" ? "unrecoverable" : "deterministic", `wasm trap: ${TRAP_MESSAGES[trap]}`);
}
