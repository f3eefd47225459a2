import type { Version } from "@sluice/subgraph";
import type { CompiledModule, Engine } from "./engine/engine.ts";
import { InvalidModuleError, fail } from "./errors.ts";
import { Guest, type GuestOptions } from "./guest.ts";
import type { Heap } from "./heap/heap.ts";
import { DEFAULT_LIMITS, type MappingLimits } from "./limits.ts";
import type { HandlerArgument, MappingHost } from "./mapping-host.ts";
import { CALLBACK_TYPE, HANDLER_TYPE, prepare, requireExport } from "./mapping-module.ts";
import { type InvokeOptions, HandlerBudget } from "./handler-budget.ts";
import { type ArgumentWriter, argumentWriter } from "./objects/handler-argument.ts";
import { parseModule } from "./wasm/parse-module.ts";

/** How deeply `ipfs.map` may be called from its own callbacks. */
const MAX_CALLBACK_DEPTH = 3;

export interface MappingOptions {
  apiVersion: Version;
  limits?: Partial<MappingLimits>;
  /** Makes a new instance for each handler instead of restoring one. It is slower, and there to compare with. */
  instantiateEachTime?: boolean;
  /** Links no built-in functions, so that the host does all. It too is slower, and there to compare with. */
  hostOnly?: boolean;
}

/** Compiles a mapping. Throws an InvalidModuleError; none of the module's code runs before the first handler. */
export function loadMapping(engine: Engine, wasm: Uint8Array, options: MappingOptions): LoadedMapping {
  return new LoadedMapping(engine, wasm, options);
}

/** Holds nothing of a deployment between handlers, so deployments of one thread may share it. */
export class LoadedMapping {
  readonly #options: GuestOptions;
  readonly #reuse: boolean;
  readonly #writeArgument: ArgumentWriter;
  /** The handlers' instance, then one for each level of callbacks. */
  readonly #guests: (Guest | undefined)[] = [];
  #depth = 0;
  #lastGas: number | Guest = 0;

  constructor(engine: Engine, wasm: Uint8Array, options: MappingOptions) {
    const { apiVersion, limits: chosen, instantiateEachTime, hostOnly } = options;
    const limits = { ...DEFAULT_LIMITS, ...chosen };
    const { module, rewritten } = prepare(parseModule(wasm), apiVersion, limits.memoryBytes, hostOnly);
    this.#reuse = !instantiateEachTime;
    this.#writeArgument = argumentWriter(apiVersion);
    this.#options = {
      module,
      limits,
      compiled: compile(engine, rewritten.wasm),
      classIds: null,
      callback: (parent, name, host, write) => this.#callback(parent, name, host, write),
    };
  }

  /** The gas that the last handler used. It is the same on every engine. */
  get gasUsed(): number {
    return typeof this.#lastGas === "number" ? this.#lastGas : this.#lastGas.gasUsed;
  }

  /** Runs one handler. Its own failures are HandlerErrors; whatever else the host throws passes through. */
  invoke(handler: string, argument: HandlerArgument, host: MappingHost, options: InvokeOptions = {}): void {
    this.#requireExport(handler, HANDLER_TYPE);
    this.run(host, new HandlerBudget(this.#options.limits, options), (guest) => {
      const pointer = this.#writeArgument(guest, argument);
      guest.settle();
      guest.exported(handler)(pointer);
    });
  }

  /** Gives `work` an instance that is as new, for it to call exports of any type. */
  run<T>(host: MappingHost, budget: HandlerBudget, work: (guest: Guest) => T): T {
    const depth = this.#depth;
    const guest = this.#guestFor(depth, host, budget);
    this.#depth++;
    try {
      guest.begin(host, budget);
      return work(guest);
    } catch (error) {
      throw guest.explain(error);
    } finally {
      this.#depth--;
      this.#lastGas = guest;
      guest.end();
      if (!this.#reuse || !guest.reusable) this.#drop(depth);
    }
  }

  /** Frees the instances. A later handler makes a new one. */
  dispose(): void {
    for (const depth of this.#guests.keys()) this.#drop(depth);
  }

  #callback(parent: Guest, name: string, host: MappingHost, write: (heap: Heap) => [number, number]): void {
    if (this.#depth > MAX_CALLBACK_DEPTH) fail(`\`ipfs.map\` is nested more than ${MAX_CALLBACK_DEPTH} deep`);
    this.#requireExport(name, CALLBACK_TYPE);
    this.run(host, parent.budget.forCallback(), (guest) => {
      const pointers = write(guest.heap);
      guest.settle();
      guest.exported(name)(...pointers);
    });
  }

  #requireExport(name: string, type: string): void {
    try {
      requireExport(this.#options.module.exports, name, type);
    } catch (error) {
      fail(error instanceof Error ? error.message : String(error), "unrecoverable");
    }
  }

  #guestFor(depth: number, host: MappingHost, budget: HandlerBudget): Guest {
    const kept = this.#guests[depth];
    if (kept?.suits(host)) return kept;
    this.#drop(depth);
    const options = this.#options;
    if (!options.module.legacy && !options.classIds) {
      // An instance of its own, so that the first handler runs exactly as the others do.
      const scout = this.#instantiate();
      try {
        options.classIds = scout.readClassIds(budget.forCallback());
      } finally {
        scout.dispose();
      }
    }
    this.#guests[depth] = this.#instantiate();
    return this.#guests[depth];
  }

  #instantiate(): Guest {
    try {
      return new Guest(this.#options);
    } catch (error) {
      // Only a segment that does not fit is the module's fault. A lack of memory may pass.
      if (!(error instanceof Error) || !/out of bounds/i.test(error.message)) throw error;
      return fail("The module's data does not fit its memory or its table", "unrecoverable");
    }
  }

  #drop(depth: number): void {
    const guest = this.#guests[depth];
    if (!guest) return;
    if (this.#lastGas === guest) this.#lastGas = guest.gasUsed;
    this.#guests[depth] = undefined;
    guest.dispose();
  }
}

function compile(engine: Engine, wasm: Uint8Array): CompiledModule {
  try {
    return engine.compile(wasm);
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new InvalidModuleError(`${engine.name} cannot compile the module: ${cause}`, { cause: error });
  }
}
