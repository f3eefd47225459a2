import { inTransaction } from "@sluice/postgres";
import { IndexingError } from "@sluice/subgraph";
import type pg from "pg";
import { BLOCK_FROM, type Layout, tableOf } from "../layout.ts";
import { FENCED, ID_TAKEN } from "../tables/migrate-shard.ts";
import { isDatabaseError, Script } from "../tables/script.ts";
import { stageRows } from "./commit-script.ts";
import type { EncodedChanges } from "../tables/deployment-writer.ts";

const UNIQUE_VIOLATION = "23505";
/** Bad data, a missing value, a value too large, and the types in an aggregate's `arg` not fitting together. */
const HOPELESS = ["22", "23502", "54", "42804", "42883", "42846", "42725"];

/** A commit that can never succeed: a repeated immutable id, or one id in two types with a common interface. */
export class CommitConflictError extends IndexingError {
  override name = "CommitConflictError";
  /** The first block at fault. */
  readonly block: number;

  constructor(message: string, block: number) {
    super("deterministic", message);
    this.block = block;
  }
}

/** Gives a failed write its kind. What is not recognised stays as it is, and so counts as transient. */
export function classifyWriteError(error: unknown): unknown {
  if (isDatabaseError(error, FENCED)) return new IndexingError("cancelled", error.message, { cause: error });
  if (isDatabaseError(error, ...HOPELESS)) {
    const where = error.table ? ` (in ${error.table})` : "";
    return new IndexingError("unrecoverable", `The database refused the data: ${error.message}${where}`, {
      cause: error,
    });
  }
  return error;
}

/** Postgres stops at whichever conflict it meets first. This finds the one in the earliest block. */
export async function explainConflict(
  pool: pg.Pool,
  layout: Layout,
  changes: EncodedChanges | null,
  error: unknown,
): Promise<CommitConflictError | null> {
  if (isDatabaseError(error, ID_TAKEN)) return new CommitConflictError(error.message, Number(error.detail));
  if (!changes || !isDatabaseError(error, UNIQUE_VIOLATION)) return null;
  let earliest: CommitConflictError | null = null;
  for (const encoded of changes.tables) {
    const table = tableOf(layout, encoded.type);
    if (!table.immutable || table.type.kind !== "entity" || table.type.skipDuplicates) continue;
    const id = table.type.idType === "Bytes" ? "'0x' || encode(id, 'hex')" : "id::text";
    const { rows } = await inTransaction(pool, async (client) => {
      const script = new Script();
      stageRows(script, table, changes, encoded);
      await script.run(client);
      return client.query<{ id: string; block: number; first: number }>(
        `select ${id} as id, block, first from (
           select id, ${BLOCK_FROM} as block, lag(${BLOCK_FROM}) over (partition by id order by ${BLOCK_FROM}) as first
             from (select id, ${BLOCK_FROM} from pg_temp.staged union all
                   select id, ${BLOCK_FROM} from ${table.sql} where id in (select id from pg_temp.staged)) versions
         ) repeats where first is not null order by block limit 1`,
      );
    });
    const [repeat] = rows;
    if (!repeat || (earliest && earliest.block <= repeat.block)) continue;
    const message = `entity ${encoded.type}[${repeat.id}] is immutable; inserting it at block ${repeat.block} is not possible as it was already inserted at block ${repeat.first}`;
    earliest = new CommitConflictError(message, repeat.block);
  }
  return earliest;
}
