import type { Queryable } from "@sluice/postgres";
import { type SubgraphFailure, toHex } from "@sluice/subgraph";
import type { DeploymentState } from "./deployment-writer.ts";

export interface StoredState extends DeploymentState {
  /** `moved`: another shard has taken over, and this copy no longer advances. */
  status: "copying" | "active" | "moved";
  /** The latest fencing token. */
  token: number;
  startBlock: number;
  graftBlock: number | null;
  /** The last block that a copy in progress has reached. */
  copiedTo: number | null;
  /** Whether the indexes that only queries need have been built. */
  indexed: boolean;
  /** When the head last moved. */
  progressedAt: Date;
}

interface StateRow {
  namespace: string;
  status: StoredState["status"];
  token: string;
  head_number: number | null;
  head_hash: Buffer;
  head_parent: Buffer;
  head_time: string;
  cursor: string | null;
  start_block: number;
  earliest_block: number;
  graft_block: number | null;
  synced: boolean;
  indexed: boolean;
  entity_count: string;
  reverts: number;
  first_error_block: number | null;
  fatal_error: SubgraphFailure | null;
  progressed_at: Date;
}

/** By namespace. A deployment that the shard does not hold is left out. */
export async function readStates(database: Queryable, namespaces: string[]): Promise<Map<string, StoredState>> {
  const { rows } = await database.query<StateRow>("select * from sluice.deployments where namespace = any($1)", [
    namespaces,
  ]);
  return new Map(rows.map((row) => [row.namespace, stateOf(row)]));
}

export async function readState(database: Queryable, namespace: string): Promise<StoredState | null> {
  return (await readStates(database, [namespace])).get(namespace) ?? null;
}

export async function requireState(database: Queryable, namespace: string): Promise<StoredState> {
  const state = await readState(database, namespace);
  if (!state) throw new Error("The deployment has no data in its shard yet");
  return state;
}

function stateOf(row: StateRow): StoredState {
  // Until a copy is complete it has no head, so that nothing of it is read.
  const number = row.status === "copying" ? null : row.head_number;
  return {
    status: row.status,
    token: Number(row.token),
    head:
      number === null
        ? null
        : { number, hash: toHex(row.head_hash), parentHash: toHex(row.head_parent), time: Number(row.head_time) },
    copiedTo: row.status === "copying" ? row.head_number : null,
    cursor: row.cursor,
    startBlock: row.start_block,
    earliestBlock: row.earliest_block,
    graftBlock: row.graft_block,
    synced: row.synced,
    indexed: row.indexed,
    entityCount: Number(row.entity_count),
    reverts: row.reverts,
    fatalError: row.fatal_error,
    firstErrorBlock: row.first_error_block,
    progressedAt: row.progressed_at,
  };
}
