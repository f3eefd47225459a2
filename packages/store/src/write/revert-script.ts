import { type BlockHeader, IndexingError } from "@sluice/subgraph";
import { BLOCK_FROM, BLOCK_TO, type Layout, sideTable } from "../layout.ts";
import type { StoredState } from "../shard/deployment-state.ts";
import { literal } from "../shard/script.ts";
import { headAssignments } from "./commit-script.ts";

/** Why the deployment cannot go back to block `to`, or null if it can. A null block is the very start. */
export function revertObstacle(state: StoredState, to: number | null): string | null {
  const target = to === null ? "its start" : `block ${to}`;
  if (state.graftBlock !== null && (to ?? -1) < state.graftBlock) {
    return `The deployment cannot go back to ${target}: it was grafted at block ${state.graftBlock}. Deploy it again with an earlier graft block.`;
  }
  if (to !== null && to < state.earliestBlock && state.earliestBlock > state.startBlock) {
    return `The deployment cannot go back to ${target}: its history before block ${state.earliestBlock} has been pruned. Rewind it to its start, or deploy it again with more history.`;
  }
  return null;
}

export function checkRevert(state: StoredState, to: number | null): void {
  const obstacle = revertObstacle(state, to);
  if (obstacle) throw new IndexingError("unrecoverable", obstacle);
}

/** The statements that undo every block after `to`. */
export function revertStatements(layout: Layout, to: BlockHeader | null, cursor: string | null): string[] {
  const { namespace } = layout;
  const block = to?.number ?? -1;
  const ofDeployment = `where namespace = ${literal(namespace)}`;
  const recount = (change: string, by: string): string =>
    `with changed as (${change}) update sluice.deployments set entity_count = entity_count ${by} ${ofDeployment}`;
  const entities = [...layout.tables.values()].flatMap(({ sql, immutable, type }) => {
    const remove = `delete from ${sql} where ${BLOCK_FROM} > ${block}`;
    if (type.kind === "aggregation") return [remove];
    if (immutable) return [recount(`${remove} returning 1`, "- (select count(*) from changed)")];
    return [
      recount(`${remove} returning ${BLOCK_TO}`, `- (select count(*) from changed where ${BLOCK_TO} is null)`),
      recount(
        `update ${sql} set ${BLOCK_TO} = null where ${BLOCK_TO} > ${block} returning 1`,
        "+ (select count(*) from changed)",
      ),
    ];
  });
  return [
    ...entities,
    `delete from ${sideTable(namespace, "blocks")} where number > ${block}`,
    `delete from ${sideTable(namespace, "sources")} where ${BLOCK_FROM} > ${block}`,
    `update ${sideTable(namespace, "sources")} set done_at = null where region > 0 and done_at > ${block}`,
    `delete from ${sideTable(namespace, "failures")} where block > ${block} or block is null`,
    summarizeFailures(namespace),
    `update sluice.deployments set ${headAssignments(to, cursor)}, reverts = reverts + 1
       ${to ? "" : ", earliest_block = start_block"} ${ofDeployment}`,
  ];
}

/** Brings the deployment's row in line with its table of failures. */
export function summarizeFailures(namespace: string): string {
  const failures = sideTable(namespace, "failures");
  return `update sluice.deployments set
      first_error_block = (select min(block) from ${failures} where deterministic),
      fatal_error = (select failure from ${failures} where fatal order by position limit 1)
    where namespace = ${literal(namespace)}`;
}
