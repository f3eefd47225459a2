import pg from "pg";
import { afterAll, expect, onTestFinished } from "vitest";
import { freshDatabase } from "../../../test/support/database.ts";
import { LedgerChain, TOKEN, TRANSFER } from "../../../test/support/ledger-chain.ts";
import { RpcError, serveRpc } from "../../../test/support/rpc-server.ts";
import { ChainStore, EvmChain, parseEthereumRpc } from "../src/index.ts";

const pool = new pg.Pool({ connectionString: await freshDatabase() });
export const store = new ChainStore(pool);
await store.migrate();
afterAll(() => pool.end());

export const { signal } = new AbortController();
export const ledger = (blocks) => new LedgerChain({ blocks, transfersPerBlock: 2, accounts: 10 });
let networks = 0;

/** Data sources that take the transfers of some contracts. A null address takes every contract's. */
export function sourcesOf(addresses = [TOKEN], { receipt = false, ...changes } = {}) {
  const eventHandlers = [{ topic0: TRANSFER, topics: [null, null, null], receipt }];
  const definition = {
    kind: "ethereum",
    endBlock: null,
    eventHandlers,
    callHandlers: [],
    blockHandlers: [],
    ...changes,
  };
  return addresses.map((address) => ({ definition, address, startBlock: 1 }));
}

export async function serve(fake, behaviour = {}) {
  const rpc = await serveRpc(fake, behaviour);
  onTestFinished(rpc.close);
  return rpc;
}

export function open(urls, { network = `network${++networks}`, ...options } = {}) {
  const providers = parseEthereumRpc(urls.map((url) => `${network}:${url}`).join(" "));
  const chain = new EvmChain({ network, providers, store, reorgThreshold: 10, pollMs: 1, ...options });
  onTestFinished(() => chain.close());
  return chain;
}

export async function batchesOf(watch, { after = null, from = after ? after.number + 1 : 1, to = null } = {}) {
  return Array.fromAsync(watch.scan({ after, from, to, cursor: null, signal }));
}

export const blocksOf = async (watch, request?) => (await batchesOf(watch, request)).flatMap(({ blocks }) => blocks);

/** The transactions of every log that a scan gives. */
export async function scanned(chain, { sources = sourcesOf(), lean = false, ...request } = {}) {
  const blocks = await blocksOf(chain.watch(sources, { lean }), request);
  return blocks.flatMap(({ data }) =>
    data.activity.flatMap(({ logs, transaction }) => logs.map(() => transaction.hash)),
  );
}

/** What `scanned` must give. */
export const transactionsOf = (fake, from = 1) =>
  fake.blocks
    .slice(from)
    .flatMap(({ receipts }) => receipts.flatMap(({ logs }) => logs.map((log) => log.transactionHash)));

/** Expects a scan through such a provider to be exact, whether or not it is lean. */
export async function expectExact(fake, behaviour, { sources = sourcesOf(), from = 1, ...options } = {}) {
  const rpc = await serve(fake, behaviour);
  for (const lean of [true, false]) {
    expect(await scanned(open([rpc.url], options), { sources, lean, from })).toEqual(transactionsOf(fake, from));
  }
  return rpc;
}

/** A provider that lets `handle` deal with the methods whose names match. */
export const on = (wanted, handle) => ({
  intercept: (method, params, answer) => (method.match(wanted) ? handle(params, answer, method) : answer()),
});

export function refuse(code, message, data?): never {
  throw new RpcError(code, message, data);
}

export const balanceOf = (fake, block = fake.head) => ({
  kind: "call",
  block,
  address: TOKEN,
  data: `0x70a08231${"0".repeat(64)}`,
});
