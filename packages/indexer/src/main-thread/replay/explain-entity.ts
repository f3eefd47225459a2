import type { StoredChange } from "@sluice/store";
import { failureKind, IndexingError, type EntityData, type Row } from "@sluice/subgraph";
import { EntityShape } from "../../entities/entity-shape.ts";
import { fieldChanges, type FieldChange } from "../../entities/field-changes.ts";
import type { EntityKey, TracedWrite, TriggerDescription } from "../../protocol/trace.ts";
import type { MappingThreads } from "../threads/mapping-threads.ts";
import { replayBlock, type ReplayOptions } from "./replay-block.ts";

export interface ExplainQuery extends EntityKey {
  /** Only the changes of this field. */
  field?: string;
  /** Only the changes in this block. */
  block?: number;
  /** Only the changes before this block. */
  before?: number;
  /** Of blocks. */
  limit: number;
}

export interface EntityChangeReport extends Omit<TriggerDescription, "dataSource" | "handler"> {
  block: number;
  /** Null, like the handler, if the block could not be run again. */
  dataSource: string | null;
  handler: string | null;
  operation: TracedWrite["operation"];
  fields: FieldChange[];
  /** Why only the block's net change is known. */
  note: string | null;
}

export interface Explanation extends EntityKey {
  /** Newest first. */
  changes: EntityChangeReport[];
  /** If there may be older changes, the `before` that gives them. */
  next: number | null;
  /** The first block whose state is kept, if history was pruned. */
  prunedBefore: number | null;
}

/** Past this, the answer ends with the block that is running, and `next` leads on. */
const BUDGET_MS = 3000;

/** Finds the blocks that changed an entity in the store, and runs them again to learn which handlers did. */
export async function explainEntity(
  threads: MappingThreads,
  options: ReplayOptions,
  query: ExplainQuery,
): Promise<Explanation> {
  const { stored } = options;
  const shape = shapeOf(options, query);
  const [type, id] = [shape.type.name, shape.parseId(query.id)];
  const { head, earliestBlock, startBlock, graftBlock } = await stored.state();
  const prunedBefore = earliestBlock > startBlock ? earliestBlock : null;
  const upTo = Math.min(query.block ?? Infinity, (query.before ?? Infinity) - 1, head?.number ?? -1);
  const limit = query.block === undefined ? query.limit + 1 : 1;
  const found = (await stored.past.changes({ type, id, field: query.field, upTo, limit })).filter(
    ({ block }) => block === (query.block ?? block),
  );

  const entityOf = (row: Row | null): EntityData | null => row && shape.toData(row);
  const netChange = ({ block, before, after }: StoredChange, note: string): EntityChangeReport[] => {
    const operation = after ? (before ? "update" : "create") : "remove";
    const unknown = { dataSource: null, handler: null, transaction: null, logIndex: null, parameters: [] };
    return [{ block, ...unknown, operation, fields: fieldChanges(entityOf(before), entityOf(after)), note }];
  };
  const changesIn = async (change: StoredChange): Promise<EntityChangeReport[]> => {
    const { block } = change;
    if (block <= (graftBlock ?? -1)) return netChange(change, "The graft base wrote this.");
    if (block <= (prunedBefore ?? -1)) return netChange(change, "The state before this block has been pruned.");
    try {
      const { handlers } = await replayBlock(threads, options, block, { only: { type, id } });
      const writes = handlers.flatMap(({ steps, failed, ...trigger }) =>
        steps.flatMap((step) =>
          step.kind === "write" && !failed
            ? [{ block, ...trigger, operation: step.operation, fields: step.fields, note: null }]
            : [],
        ),
      );
      return writes.length ? writes.reverse() : netChange(change, "Running the block again did not write this.");
    } catch (error) {
      if (!(error instanceof IndexingError) || failureKind(error) === "cancelled") throw error;
      return netChange(change, `The block could not be run again: ${error.message}`);
    }
  };

  const deadline = performance.now() + BUDGET_MS;
  const changes: EntityChangeReport[] = [];
  let next: number | null = null;
  for (const [index, change] of found.entries()) {
    if (index === query.limit || (index > 0 && performance.now() > deadline)) {
      next = change.block + 1;
      break;
    }
    changes.push(...(await changesIn(change)).flatMap((report) => narrowed(report, query.field)));
  }
  return { type, id, changes, next, prunedBefore };
}

function shapeOf({ stored: { schema } }: ReplayOptions, { type, field }: ExplainQuery): EntityShape {
  const types = [...schema.entities.values()];
  const found = schema.entities.get(type) ?? types.find(({ name }) => name.toLowerCase() === type.toLowerCase());
  if (!found) throw unknown(`The schema has no entity type \`${type}\``, types);
  if (field !== undefined && !found.stored.some(({ name }) => name === field)) {
    throw unknown(`${found.name} stores no field \`${field}\``, found.stored);
  }
  return new EntityShape(found, schema);
}

function unknown(cause: string, known: { name: string }[]): IndexingError {
  const names = known.map(({ name }) => name);
  return new IndexingError("unrecoverable", `${cause}. It has ${names.slice(0, 60).join(", ")}.`);
}

/** A save that changes nothing of interest is left out. */
function narrowed(report: EntityChangeReport, field: string | undefined): EntityChangeReport[] {
  const fields = report.fields.filter((change) => change.field === (field ?? change.field));
  return fields.length || report.operation !== "update" ? [{ ...report, fields }] : [];
}
