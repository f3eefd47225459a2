// What the key check, the rate limit and the meter cost together, beside a small query that no cache can answer.
import assert from "node:assert/strict";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createApi, QueryAccess } from "@sluice/api";
import { openControl } from "@sluice/control";
import { openResources, readSettings } from "@sluice/platform";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { percentile, type Bench, type Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";
import { serve } from "../sync/ledger.ts";

const QUERIES = 4000;
const ADMITTING_MS = 5000;

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain({ blocks: QUERIES / 10 + 10 });
  const rpc = await serve(bench, chain);
  const { host, env } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.url}` });
  await host.deploy(await buildSubgraph(LEDGER), "ledger");
  await host.reach("ledger", chain.head.number);

  const times: number[] = [];
  for (const { id } of chain.expected().transfers.slice(0, QUERIES)) {
    const started = performance.now();
    const data = await host.query("ledger", `{ transfer(id: "${id}") { id } }`);
    times.push(1000 * (performance.now() - started));
    assert.deepEqual(data, { transfer: { id } });
  }
  const query = percentile(times.slice(QUERIES / 2), 0.5);
  const admission = await timeAdmissions(bench, env);
  return [
    { measure: "small uncached query", subject: "median, over HTTP", value: query, unit: "us" },
    { measure: "key check, limit and meter", subject: "mean", value: admission, unit: "us" },
    {
      measure: "key check, limit and meter",
      subject: "share of that query",
      value: (100 * admission) / query,
      unit: "%",
    },
  ];
}

/** With every limit that a key can have, and with the background writes and polls inside the measured time. */
async function timeAdmissions(bench: Bench, env: Record<string, string>): Promise<number> {
  const resources = await openResources(readSettings(env));
  bench.defer(() => resources.close());
  const control = await openControl(resources);
  const { apiKeys, usage } = control.tenants.open({ tenant: await control.allTenants.find("default"), audit: null });
  const limits = {
    origins: ["*.example.com"],
    subgraphs: ["ledger"],
    queriesPerMinute: 100_000_000,
    monthlyCapCents: 1,
  };
  for (const { id } of await apiKeys.list())
    await apiKeys.update(id, { ...limits, expiresAt: new Date(Date.now() + 3_600_000) });
  const api = await createApi(resources, control);
  const access = api.nest.get(QueryAccess);
  const request = { key: env.BOOTSTRAP_API_KEY!, origin: "https://app.example.com", target: { name: "ledger" } };

  let admitted = 0;
  const started = performance.now();
  while (performance.now() - started < ADMITTING_MS) {
    access.record(await access.admit(request), { ms: 1, failed: false });
    if (++admitted % 100 === 0) await nextTurn();
  }
  const elapsed = performance.now() - started;
  await api.stop();
  assert((await usage.ofMonth()).queries >= admitted + QUERIES, "the meter lost queries");
  return (1000 * elapsed) / admitted;
}
