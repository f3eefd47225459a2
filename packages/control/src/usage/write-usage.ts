import type { Pool } from "pg";

export interface UsageSource {
  tenantId: string;
  /** Empty for a query without a key. */
  keyId: string;
  deploymentId: number;
  subgraph: string;
  /** Whether it was admitted under a paid plan. The plan may be another by the time it is written. */
  billable: boolean;
}

export interface Tally extends UsageSource {
  hour: number;
  month: string;
  queries: number;
  errors: number;
  totalMs: number;
  maxMs: number;
  lastAt: number;
}

export interface UsageWrite {
  writer: string;
  /** Rises with each of the writer's writes. */
  number: number;
  tallies: Tally[];
}

// One statement, so all of it happens or none. If this write was made before, `fresh` is empty and so is the rest.
const WRITE = `
  with fresh as (
    insert into control."MeterWriter" as w (id, batch, "writtenAt") values ($1, $2, now())
    on conflict (id) do update set batch = $2, "writtenAt" = now() where w.batch < $2
    returning 1
  ), tallies as (
    select t.* from fresh, jsonb_to_recordset($3) as t (
      "tenantId" text, "keyId" text, "deploymentId" int, subgraph text, billable bool, hour int8, month text,
      queries int, errors int, "totalMs" float8, "maxMs" float8, "lastAt" int8)
    where exists (select from control."Tenant" where id = t."tenantId" and "deletedAt" is null)
  ), hourly as (
    insert into control."QueryUsage" as u
      ("tenantId", hour, "keyId", "deploymentId", subgraph, queries, errors, "totalMs", "maxMs")
    select "tenantId", to_timestamp(hour / 1000), "keyId", "deploymentId", subgraph,
      sum(queries), sum(errors), sum("totalMs"), max("maxMs")
    from tallies group by 1, 2, 3, 4, 5 order by 1, 2, 3, 4, 5
    on conflict ("tenantId", hour, "keyId", "deploymentId", subgraph) do update set
      queries = u.queries + excluded.queries, errors = u.errors + excluded.errors,
      "totalMs" = u."totalMs" + excluded."totalMs", "maxMs" = greatest(u."maxMs", excluded."maxMs")
  ), monthly as (
    insert into control."MonthlyUsage" as u ("tenantId", month, "keyId", queries, "lastUsedAt")
    select "tenantId", month, "keyId", sum(queries), to_timestamp(max("lastAt") / 1000.0)
    from tallies group by 1, 2, 3 order by 1, 2, 3
    on conflict ("tenantId", month, "keyId") do update set
      queries = u.queries + excluded.queries, "lastUsedAt" = greatest(u."lastUsedAt", excluded."lastUsedAt")
  )
  insert into control."UnbilledUsage" as u ("tenantId", month, "customerId", queries, "lastAt")
  select "tenantId", month, "customerId", sum(queries), to_timestamp(max("lastAt") / 1000.0)
  from tallies join control."BillingAccount" using ("tenantId") where billable and "subscriptionId" is not null
  group by 1, 2, 3 order by 1, 2
  on conflict ("tenantId", month) do update set
    queries = u.queries + excluded.queries, "lastAt" = greatest(u."lastAt", excluded."lastAt")`;

/** Adds tallies to the usage tables. Repeating a write changes nothing. */
export async function writeUsage(pool: Pool, { writer, number, tallies }: UsageWrite): Promise<void> {
  await pool.query(WRITE, [writer, number, JSON.stringify(tallies)]);
}
