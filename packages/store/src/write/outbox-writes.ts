// What a commit and a revert do to the outbox. The folder outbox/ reads it.
import type { BlockHeader } from "@sluice/subgraph";
import type pg from "pg";
import { type Layout, sideTable } from "../layout.ts";

/** The prefix of the row that holds the last block searched for a topic. */
export const CURSOR = "cursor:";

/** Why blocks were undone: the chain dropped them, or the deployment's owner asked for it. */
export type UndoCause = "reorg" | "rewind";

/** Writes outgoing notifications in the transaction of the blocks that cause them. */
export interface OutboxHook {
  /** False spares a commit the round trips of `committed`. */
  wanted?(): boolean;
  /** Runs once the entities of blocks `from` to `to` are written. */
  committed(
    client: pg.ClientBase,
    layout: Layout,
    span: { from: number; to: BlockHeader; synced: boolean },
  ): Promise<void>;
}
/** Part of every revert: entries of undone blocks are withdrawn, and each topic that had seen them is told. */
export function revertOutbox(namespace: string, block: number, cause: UndoCause): string[] {
  const outbox = sideTable(namespace, "outbox");
  return [
    `delete from ${outbox} where block > ${block} and json_typeof(payload) = 'object'`,
    `with moved as (update ${outbox} set block = ${block} where topic like '${CURSOR}%' and block > ${block} returning topic)
     insert into ${outbox} (topic, block, payload) select substr(topic, ${CURSOR.length + 1}), ${block}, '"${cause}"' from moved`,
  ];
}
