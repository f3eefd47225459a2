// The time from a new block until the last of many subscribers, each on a socket of its own, has its update.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "graphql-ws";
import { LEDGER, LedgerChain } from "../../../test/support/ledger-chain.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { type Bench, type Figure, percentile } from "../harness/bench.ts";
import { until } from "../harness/processes.ts";
import { startSluice } from "../harness/sluice.ts";
import { serve } from "../sync/ledger.ts";

const SUBSCRIBERS = 1000;
const BLOCKS = 20;
const PAUSE_MS = 200;

interface Result {
  transfers: { block: string }[];
}

export async function run(bench: Bench): Promise<Figure[]> {
  const chain = new LedgerChain({ blocks: 100 });
  const rpc = await serve(bench, chain);
  const { host } = await startSluice(bench, { ETHEREUM_RPC: `mainnet:${rpc.wsUrl}` });
  await host.deploy(await buildSubgraph(LEDGER), "ledger");
  await host.reach("ledger", chain.head.number);
  const url = `${host.urls.query.replace("http", "ws")}/api/${host.keys.api}/subgraphs/name/ledger`;

  const figures: Figure[] = [];
  for (const distinct of [1, 100]) {
    const arrivals = new Map<number, number[]>();
    const faults: unknown[] = [];
    const clients = Array.from({ length: SUBSCRIBERS }, (_, n) => {
      const client = createClient({ url, retryAttempts: 0 });
      const query = `subscription S${n % distinct} { transfers(first: 10, orderBy: block, orderDirection: desc) { id amount block } }`;
      const next = ({ data }: { data?: Result | null }): void => {
        const block = Number(data?.transfers[0]?.block);
        arrivals
          .set(block, arrivals.get(block) ?? [])
          .get(block)
          ?.push(performance.now());
      };
      client.subscribe<Result>({ query }, { next, error: (error) => faults.push(error), complete: () => {} });
      return client;
    });
    const lastArrival = async (): Promise<number> => {
      const times = (): number[] => arrivals.get(chain.head.number) ?? [];
      await until("every subscriber", async () => (assert.deepEqual(faults, []), times().length === SUBSCRIBERS), {
        seconds: 60,
      });
      return Math.max(...times());
    };

    await lastArrival();
    const delays: number[] = [];
    while (delays.length < BLOCKS) {
      await sleep(PAUSE_MS);
      const minedAt = performance.now();
      chain.mine(1);
      delays.push((await lastArrival()) - minedAt);
    }
    await Promise.all(clients.map((client) => client.dispose()));
    const subject = `${distinct} distinct`;
    figures.push(
      { measure: "last of 1,000, median", subject, value: percentile(delays, 0.5), unit: "ms" },
      { measure: "last of 1,000, worst", subject, value: Math.max(...delays), unit: "ms" },
    );
  }
  return figures;
}
