import { HandlerError, type HandlerArgument, type InvokeOptions, type LoadedMapping } from "@sluice/runtime";
import { failureKind, type Mapping } from "@sluice/subgraph";
import { describeTrigger } from "../../triggers/describe-trigger.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { BlockState } from "./entity-access.ts";
import { describeCall, HandlerHost, type SharedByHandlers } from "./handler-host.ts";
import type { Journal } from "./journal.ts";
import { INTERRUPT } from "./reader.ts";
import { TracingHost, type Tracer } from "./tracing-host.ts";

type HandlerCall = Pick<Invocation, "source" | "handler" | "transaction">;
type ThreadClock = Required<Pick<InvokeOptions, "checkCancelled" | "waitedMs">>;

/** Runs one deployment's handlers. Each run gives the handler's calls of `dataSource.create`. */
export class HandlerRunner {
  readonly #deployment: SharedByHandlers;
  readonly #load: (mapping: Mapping) => LoadedMapping;
  readonly #clock: ThreadClock;
  readonly #options: InvokeOptions;
  readonly #journal: Journal;
  readonly #tracer: Tracer | null;

  constructor(
    deployment: SharedByHandlers,
    load: (mapping: Mapping) => LoadedMapping,
    { checkCancelled, waitedMs }: ThreadClock,
    journal: Journal,
    tracer: Tracer | null,
  ) {
    this.#tracer = tracer;
    this.#deployment = deployment;
    this.#load = load;
    this.#clock = { checkCancelled, waitedMs };
    this.#options = { checkCancelled, waitedMs, times: journal.hostTimes };
    this.#journal = journal;
  }

  /** Loads modules before their first handlers, at a time when the thread would otherwise wait. */
  preload(mappings: Iterable<Mapping>): void {
    try {
      for (const mapping of mappings) this.#load(mapping);
    } catch {
      // The first handler that needs the module meets the same fault, and it is recorded with that handler's block.
    }
  }

  /** Runs a handler and journals its lines and time, but no lines if it is interrupted and so will run again. */
  run(block: BlockState, { source, handler, transaction }: HandlerCall, argument: HandlerArgument): Creation[] {
    const { name: dataSource, mapping } = source.definition;
    const host = this.#tracer
      ? new TracingHost(this.#deployment, block, source, this.#tracer)
      : new HandlerHost(this.#deployment, block, source);
    const started = performance.now() - this.#clock.waitedMs();
    let interrupted = false;
    let failed = false;
    try {
      this.#load(mapping).invoke(handler, argument, host, this.#options);
      return host.created;
    } catch (error) {
      interrupted = error === INTERRUPT;
      failed = true;
      // graph-ts says "reverted" both for a plain call and for the value of a `try_` call.
      if (error instanceof HandlerError && host.revertedCall && error.message.includes("reverted")) {
        error.revertedCall = describeCall(host.revertedCall);
      }
      throw error;
    } finally {
      const ms = performance.now() - this.#clock.waitedMs() - started;
      if (interrupted) this.#journal.timeInterrupted(ms);
      else {
        this.#journal.timeHandler(dataSource, handler, ms);
        const place = { block: block.header.number, dataSource, handler, transaction: transaction ?? undefined };
        for (const line of host.logs) this.#journal.log({ ...line, ...place });
        if (host instanceof TracingHost) {
          const trigger = { dataSource, handler, transaction, ...describeTrigger(argument) };
          this.#tracer!.add({ ...trigger, steps: host.steps, failed });
        }
      }
    }
  }

  /** Runs a handler for look-ahead: it is stopped at `deadline`, and its lines and failures are dropped. */
  dryRun(block: BlockState, { source, handler }: HandlerCall, argument: HandlerArgument, deadline: number): Creation[] {
    const host = new HandlerHost(this.#deployment, block, source);
    const checkCancelled = (): void => {
      this.#clock.checkCancelled();
      if (performance.now() > deadline) throw INTERRUPT;
    };
    try {
      this.#load(source.definition.mapping).invoke(handler, argument, host, { ...this.#clock, checkCancelled });
    } catch (error) {
      if (failureKind(error) === "cancelled") throw error;
    }
    return host.created;
  }
}
