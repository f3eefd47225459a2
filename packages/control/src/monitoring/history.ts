import type { Deployment } from "@sluice/prisma";
import type { Pool } from "pg";

const POINTS = 120;
const HOUR_MS = 3_600_000;

export interface History {
  indexing: { at: Date; lagBlocks: number; lagSeconds: number; blocksPerSecond: number }[];
  queries: { at: Date; queries: number; errors: number; meanMs: number; maxMs: number }[];
}

/** Indexing over the last `hours` in at most 120 points, and the last day's queries by the hour. */
export async function readHistory(pool: Pool, { id, tenantId }: Deployment, hours: number): Promise<History> {
  const indexing = await pool.query<History["indexing"][number]>(
    `select max(at) as at, max("lagBlocks") as "lagBlocks", max("lagSeconds") as "lagSeconds",
            avg("blocksPerSecond") as "blocksPerSecond"
       from (select *, ntile(${POINTS}) over (order by at) as point
               from control."DeploymentSample" where "deploymentId" = $1 and at >= $2) samples
      group by point order by point`,
    [id, new Date(Date.now() - hours * HOUR_MS)],
  );
  const queries = await pool.query<History["queries"][number]>(
    `select at, coalesce(sum(queries), 0)::float8 as queries, coalesce(sum(errors), 0)::float8 as errors,
            coalesce(sum("totalMs") / nullif(sum(queries), 0), 0) as "meanMs", coalesce(max("maxMs"), 0) as "maxMs"
       from generate_series($3::timestamptz - interval '23 hours', $3, interval '1 hour') at
       left join control."QueryUsage" on hour = at and "tenantId" = $1 and "deploymentId" = $2
      group by at order by at`,
    [tenantId, id, new Date(Date.now() - (Date.now() % HOUR_MS))],
  );
  return { indexing: indexing.rows, queries: queries.rows };
}
