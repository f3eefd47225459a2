import type pg from "pg";
import type { StoredState } from "../tables/deployment-state.ts";

export type ReadState = Pick<
  StoredState,
  "head" | "startBlock" | "earliestBlock" | "reverts" | "firstErrorBlock" | "status"
>;

/** The state of a deployment whose tables are not made yet. */
const UNSTARTED: ReadState = {
  head: null,
  startBlock: 0,
  earliestBlock: 0,
  reverts: 0,
  firstErrorBlock: null,
  status: "active",
};

/** Every query begins with this, and one column costs the driver far less than a row of them. */
export function selectReadState(namespaceSql: string): string {
  return `select json_build_array(
    status, start_block, earliest_block, reverts, first_error_block, head_number, head_hash, head_parent, head_time) state
    from sluice.deployments where namespace = ${namespaceSql}`;
}

export function readStateOf(result: pg.QueryResult | undefined): ReadState {
  if (!result?.rows[0]) return UNSTARTED;
  const [status, startBlock, earliestBlock, reverts, firstErrorBlock, number, hash, parent, time] =
    result.rows[0].state;
  // Until a copy is complete it has no head, so that nothing of it is read.
  const head: ReadState["head"] =
    number === null || status === "copying"
      ? null
      : { number, hash: `0x${hash.slice(2)}`, parentHash: `0x${parent.slice(2)}`, time };
  return { status, startBlock, earliestBlock, reverts, firstErrorBlock, head };
}
