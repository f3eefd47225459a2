import type { ContractCall, LogLevel, SavedRow } from "@sluice/runtime";
import { entityOfRow, plainValue, unpackEntity } from "@sluice/subgraph";
import type { EntityData, EthereumValue, PackedEntity, RowEntity } from "@sluice/subgraph";
import { fieldChanges } from "../../entities/field-changes.ts";
import { isSubgraphsFault } from "../../protocol/failures.ts";
import type { BlockTrace, HandlerTrace, TraceRequest, TraceStep, TriggerDescription } from "../../protocol/trace.ts";
import type { SourceInstance } from "../../triggers/invocation.ts";
import type { BlockState } from "./entity-access.ts";
import { describeCall, HandlerHost, type SharedByHandlers } from "./handler-host.ts";

/** Of JSON, for one block. */
const MAX_CHARACTERS = 8 * 2 ** 20;

/** Collects the trace of the block that a session replays. */
export class Tracer {
  readonly only: TraceRequest["only"];
  readonly trace: BlockTrace = { handlers: [], truncated: false };
  #characters = 0;

  constructor({ only }: TraceRequest) {
    this.only = only;
  }

  /** Counts a part of the trace, and gives whether there is room for it. */
  admits(part: TraceStep | TriggerDescription): boolean {
    if (!this.trace.truncated) this.#characters += JSON.stringify(part).length;
    this.trace.truncated = this.#characters > MAX_CHARACTERS;
    return !this.trace.truncated;
  }

  add({ steps, failed, ...trigger }: HandlerTrace): void {
    if (steps.length || (!this.only && this.admits(trigger))) this.trace.handlers.push({ ...trigger, steps, failed });
  }
}

/** A handler's host that also records what the handler does. */
export class TracingHost extends HandlerHost {
  readonly steps: TraceStep[];
  readonly #tracer: Tracer;
  readonly #deployment: SharedByHandlers;

  constructor(
    deployment: SharedByHandlers,
    block: BlockState,
    source: SourceInstance,
    tracer: Tracer,
    steps: TraceStep[] = [],
  ) {
    super(deployment, block, source);
    this.#deployment = deployment;
    this.#tracer = tracer;
    this.steps = steps;
  }

  override get(type: string, id: string): RowEntity | null {
    const entity = super.get(type, id);
    this.#record({ kind: "load", type, id, found: entity !== null });
    return entity;
  }

  override getInBlock(type: string, id: string): RowEntity | null {
    const entity = super.getInBlock(type, id);
    this.#record({ kind: "load", type, id, found: entity !== null });
    return entity;
  }

  override loadRelated(type: string, id: string, field: string): RowEntity[] {
    const related = super.loadRelated(type, id, field);
    this.#record({ kind: "loadRelated", type, id, field, count: related.length });
    return related;
  }

  override set(type: string, key: string, entity: PackedEntity | SavedRow): void {
    this.#write(type, key, () => super.set(type, key, entity));
  }

  override remove(type: string, key: string): void {
    this.#write(type, key, () => super.remove(type, key));
  }

  override call(call: ContractCall): EthereumValue[] | null {
    const result = super.call(call);
    this.#record({ kind: "call", ...describeCall(call), result: result && result.map(plainValue) });
    return result;
  }

  override log(level: LogLevel, text: string): void {
    super.log(level, text);
    this.#record({ kind: "log", level, text: String(plainValue(text)) });
  }

  override createDataSource(template: string, params: string[], context: EntityData | null): void {
    super.createDataSource(template, params, context);
    this.#record({ kind: "createDataSource", template, parameter: String(plainValue(params[0] ?? "")) });
  }

  protected override forCallback(block: BlockState): HandlerHost {
    return new TracingHost(this.#deployment, block, this.source, this.#tracer, this.steps);
  }

  #write(type: string, key: string, write: () => void): void {
    const { only } = this.#tracer;
    if (only && only.type !== type) return write();
    const table = this.#tableOf(type);
    const isGenerated = !table || key === "auto" || table.shape.type.timeseries;
    const before = isGenerated ? null : this.#peek(type, key);
    write();
    const id = isGenerated ? this.block.writes.open.at(-1)!.id : table.shape.parseId(key);
    if (only && only.id !== id) return;
    const after = this.#peek(type, id);
    if (!before && !after) return;
    const operation = after ? (before ? "update" : "create") : "remove";
    const step = { kind: "write", type, id, operation, fields: fieldChanges(before, after) } as const;
    if (this.#tracer.admits(step)) this.steps.push(step);
  }

  #tableOf(type: string): ReturnType<SharedByHandlers["cache"]["table"]> | null {
    return unlessFault(() => this.#deployment.cache.table(type, "set"));
  }

  #peek(type: string, id: string): EntityData | null {
    const entity = unlessFault(() => super.get(type, id));
    return entity && unpackEntity(entityOfRow(entity));
  }

  #record(step: TraceStep): void {
    if (!this.#tracer.only && this.#tracer.admits(step)) this.steps.push(step);
  }
}

/** A bad type or id must fail the handler in its own write, with that write's message. */
function unlessFault<Result>(read: () => Result): Result | null {
  try {
    return read();
  } catch (error) {
    if (isSubgraphsFault(error)) return null;
    throw error;
  }
}
