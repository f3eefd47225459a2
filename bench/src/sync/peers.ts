// The ledger as Ponder and Envio run it, from handlers written for each in bench/peers.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "@sluice/cli";
import type { Bench } from "../harness/bench.ts";
import { scratchDatabase, select } from "../harness/postgres.ts";
import { launch, until, type Launched } from "../harness/processes.ts";
import type { Ledger } from "./ledger.ts";

interface Peer {
  holdings: string;
  transfers: string;
  start(cwd: string, database: URL, rpcUrl: string, port: string, env: Record<string, string>): Launched;
}

export const PEERS: Record<string, Peer> = {
  ponder: {
    holdings: "ledger.holding",
    transfers: "ledger.transfer",
    start(cwd, database, rpcUrl, port, env) {
      const settings = { ...env, DATABASE_URL: database.href, RPC_URL: rpcUrl, PONDER_TELEMETRY_DISABLED: "1" };
      return launch(
        "node_modules/.bin/ponder",
        ["start", "--schema", "ledger", "-H", "127.0.0.1", "-p", port],
        settings,
        cwd,
      );
    },
  },
  envio: {
    holdings: '"Holding"',
    transfers: '"Transfer"',
    start(cwd, database, rpcUrl, port, extra) {
      const env = {
        ...extra,
        ENVIO_RPC_URL: rpcUrl,
        ENVIO_HASURA: "false",
        ENVIO_TUI: "false",
        ENVIO_PG_HOST: database.hostname,
        ENVIO_PG_PORT: database.port,
        ENVIO_PG_USER: database.username,
        ENVIO_PG_PASSWORD: database.password || "none",
        ENVIO_PG_DATABASE: database.pathname.slice(1),
        ENVIO_INDEXER_HOST: "127.0.0.1",
        ENVIO_INDEXER_PORT: port,
      };
      execFileSync("node_modules/.bin/envio", ["codegen"], { cwd, env: { ...process.env, ...env }, stdio: "pipe" });
      return launch("node_modules/.bin/envio", ["start"], env, cwd);
    },
  },
};

/** Indexes the chain with a peer, checks its totals, and gives the moment at which it finished. */
export async function runPeer(
  bench: Bench,
  name: string,
  rpcUrl: string,
  expected: Ledger,
  env: Record<string, string> = {},
): Promise<number> {
  const { start, holdings, transfers } = PEERS[name]!;
  const cwd = join(tmpdir(), `sluice-bench-${name}`);
  cpSync(join(import.meta.dirname, "../../peers", name), cwd, { recursive: true });
  execFileSync("npm", ["install", "--no-audit", "--no-fund"], { cwd, stdio: "pipe" });
  const database = await scratchDatabase(bench);
  const last = expected.transfers.reduce((a, b) => (Number(b.block) > Number(a.block) ? b : a));
  const peer = start(cwd, new URL(database), rpcUrl, String(await freePort()), {
    ...env,
    HOME: cwd,
    ...(last.reported && { WITH_CALLS: "1" }),
  });
  try {
    // The last transfer is looked up by its key, so that polling costs the peer nothing.
    const id = `${last.id.slice(0, 66)}-${Buffer.from(last.id.slice(66), "hex").readInt32LE()}`;
    await until(
      name,
      () => {
        peer.assertRunning();
        return select(database, `select from ${transfers} where id = $1`, [id]).then(
          ({ length }) => length,
          () => 0,
        );
      },
      { everyMs: 200 },
    );
    const finishedAt = performance.now();
    const squares = (values: (string | null)[]): string =>
      String(values.reduce((sum, value) => sum + BigInt(value ?? 0) ** 2n, 0n));
    const totals = `select count(*)::int, coalesce(sum(reported * reported), 0) as reported,
      (select sum(balance * balance) from ${holdings}) as balances from ${transfers}`;
    assert.deepEqual((await select(database, totals))[0], {
      count: expected.transfers.length,
      reported: squares(expected.transfers.map(({ reported }) => reported)),
      balances: squares(expected.holdings.map(({ balance }) => balance)),
    });
    return finishedAt;
  } finally {
    await peer.stop();
  }
}
