import type { BlockHeader } from "@sluice/subgraph";
import { BLOCK_FROM, BLOCK_TO, type Layout, sideTable } from "../layout.ts";
import { literal } from "../tables/script.ts";
import type { StoredDeployment } from "../tables/stored-deployment.ts";
import { headAssignments } from "./commit-script.ts";
import { revertOutbox, type UndoCause } from "./outbox-writes.ts";

const REVERTS_KEPT = 64;

/** Why the deployment cannot go back to block `to`, or null if it can. A null block is the very start. */
export async function revertObstacle(deployment: StoredDeployment, to: number | null): Promise<string | null> {
  const { graftBlock, earliestBlock, startBlock } = await deployment.state();
  const refusal = `The deployment cannot go back to ${to === null ? "its start" : `block ${to}`}`;
  if (graftBlock !== null && (to ?? -1) < graftBlock) {
    return `${refusal}: it was grafted at block ${graftBlock}. Deploy it again with an earlier graft block.`;
  }
  if (to === null || to >= earliestBlock || earliestBlock <= startBlock) return null;
  // If nothing was written between the two blocks, their entities are the same.
  if (((await deployment.blockAtOrBefore(earliestBlock))?.number ?? -1) <= to) return null;
  return `${refusal}: its history before block ${earliestBlock} has been pruned. Rewind it to its start, or deploy it again.`;
}

/** A reorg never empties a deployment whose history was cut: indexing it all again is for its owner to decide. */
export async function reorgObstacle(deployment: StoredDeployment, to: number | null): Promise<string | null> {
  const { graftBlock, earliestBlock, startBlock } = await deployment.state();
  const obstacle = await revertObstacle(
    deployment,
    to ?? (graftBlock === null && earliestBlock > startBlock ? 0 : null),
  );
  if (!obstacle) return null;
  return graftBlock !== null && (to ?? -1) < graftBlock
    ? `The chain was reorganized below block ${graftBlock}, at which this deployment was grafted. Deploy it again with an earlier graft block.`
    : `The chain was reorganized deeper than the kept history, which starts at block ${earliestBlock}. Rewind the deployment to its start, or deploy it again.`;
}

/** The statements that undo every block after `to`. */
export function revertStatements(
  layout: Layout,
  to: BlockHeader | null,
  cursor: string | null,
  cause: UndoCause = "reorg",
): string[] {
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
    ...revertOutbox(namespace, block, cause),
    `delete from ${sideTable(namespace, "blocks")} where number > ${block}`,
    `delete from ${sideTable(namespace, "sources")} where ${BLOCK_FROM} > ${block}`,
    `update ${sideTable(namespace, "sources")} set done_at = null where region > 0 and done_at > ${block}`,
    `delete from ${sideTable(namespace, "failures")} where block > ${block} or block is null`,
    summarizeFailures(namespace),
    `update sluice.deployments set ${headAssignments(to, cursor)}, reverts = reverts + 1,
       reverted_to = (array[${block}] || reverted_to)[:${REVERTS_KEPT}],
       earliest_block = least(earliest_block, greatest(start_block - 1, 0, ${block})) ${ofDeployment}`,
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
