// What a block's handlers did, as a replay records it. It is plain JSON, for the API to pass on.
import type { LogLevel } from "@sluice/runtime";
import type { CallDescription, NamedValue, PlainValue } from "@sluice/subgraph";
import type { FieldChange } from "../entities/field-changes.ts";

export interface EntityKey {
  type: string;
  id: string;
}

export interface TracedWrite extends EntityKey {
  kind: "write";
  operation: "create" | "update" | "remove";
  /** Only the fields whose values differ. */
  fields: FieldChange[];
}

export type TraceStep =
  | TracedWrite
  | ({ kind: "load"; found: boolean } & EntityKey)
  | ({ kind: "loadRelated"; field: string; count: number } & EntityKey)
  /** A null result is a revert. */
  | ({ kind: "call"; result: PlainValue } & CallDescription)
  | { kind: "log"; level: LogLevel; text: string }
  | { kind: "createDataSource"; template: string; parameter: string };

/** What set a handler off. */
export interface TriggerDescription {
  dataSource: string;
  handler: string;
  transaction: string | null;
  logIndex: number | null;
  parameters: NamedValue[];
}

export interface HandlerTrace extends TriggerDescription {
  steps: TraceStep[];
  /** A failed handler's writes are not kept. */
  failed: boolean;
}

export interface TraceRequest {
  /** With an entity, only the writes to it are recorded, and only the handlers that made one. */
  only: EntityKey | null;
}

export interface BlockTrace {
  handlers: HandlerTrace[];
  /** Whether the block did more than a trace may hold. */
  truncated: boolean;
}
