import assert from "node:assert/strict";
import { Client } from "undici";
import type { Host } from "../harness/host.ts";

/** A root field, and what it must answer. */
export interface Probe {
  field: string;
  expected: unknown;
}

export interface Load {
  perSecond: number;
  latenciesMs: number[];
}

const CONNECTIONS = 8;
/** Checking every answer would make the load generator the bottleneck. All are checked for errors. */
const CHECK_EVERY = 16;
let requests = 0;

/** Keeps every connection busy until `count` requests are answered. Each request has an alias of its own, so no cache can know it. */
export async function applyLoad({ urls, keys }: Host, name: string, probes: Probe[], count: number): Promise<Load> {
  const headers = { "content-type": "application/json", authorization: `Bearer ${keys.api}` };
  const latenciesMs: number[] = [];
  const end = requests + count;
  const started = performance.now();
  const connection = async (): Promise<void> => {
    const client = new Client(urls.query);
    while (requests < end) {
      const number = requests++;
      const { field, expected } = probes[number % probes.length]!;
      const body = JSON.stringify({ query: `{ q${number}: ${field} }` });
      const sent = performance.now();
      const response = await client.request({ method: "POST", path: `/subgraphs/name/${name}`, headers, body });
      const text = await response.body.text();
      latenciesMs.push(performance.now() - sent);
      assert(text.startsWith(`{"data":{"q${number}":`), text);
      if (number % CHECK_EVERY === 0) assert.deepEqual(JSON.parse(text), { data: { [`q${number}`]: expected } });
    }
    await client.close();
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return { perSecond: latenciesMs.length / ((performance.now() - started) / 1000), latenciesMs };
}
