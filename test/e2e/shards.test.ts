import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startPostgres } from "@sluice/cli";
import { Shard } from "@sluice/store";
import { parseSchema } from "@sluice/subgraph";
import pg from "pg";
import { afterAll, beforeAll, expect, it } from "vitest";
import { freshDatabase } from "../support/database.ts";
import { LEDGER, LEDGER_FIELDS, LedgerChain } from "../support/ledger-chain.ts";
import { scratchFolder, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const chain = new LedgerChain({ blocks: 30, accounts: 10, transfersPerBlock: 2 });
const folder = scratchFolder();
let rpc, gateway, linked, primary, standby, product;

async function rows(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

const holdings = async () => (await product.query("ledger", `{ holdings { ${LEDGER_FIELDS.holdings} } }`)).holdings;

beforeAll(async () => {
  chmodSync(folder, 0o755);
  const start = (name, settings = {}) =>
    startPostgres(join(folder, name), "secret", { fsync: "off", shared_buffers: "16MB", ...settings });
  await (await start("primary")).stop();
  // cp keeps the owner, which Postgres insists on.
  execFileSync("cp", ["-a", join(folder, "primary"), join(folder, "standby")]);
  writeFileSync(join(folder, "standby/data/standby.signal"), "");
  chmodSync(join(folder, "standby/data/standby.signal"), 0o666);
  primary = await start("primary");
  standby = await start("standby", { primary_conninfo: primary.url });

  linked = (await buildSubgraph(LEDGER)).link();
  gateway = createServer(({ method, url }, response) => {
    const content = method === "GET" && linked.files.get(url.replace("/ipfs/", ""));
    response.writeHead(content ? 200 : 404).end(content || "");
  });
  await new Promise((resolve) => gateway.listen(0, "127.0.0.1", resolve));
  rpc = await serveRpc(chain);

  // As after a restore of the control database alone: the shard has a deployment that it does not know.
  const stale = await freshDatabase();

  const shard = new Shard({ name: "stale", url: stale });
  await shard.migrate();
  await shard.create("sluice_41", parseSchema("type Secret @entity { id: ID! }"));
  await shard.close();

  product = await startProduct({
    ETHEREUM_RPC: `mainnet:${rpc.wsUrl}`,
    IPFS: `http://127.0.0.1:${gateway.address().port}`,
    SHARDS: JSON.stringify([
      { name: "large", url: primary.url, replicas: [standby.url], networks: ["mainnet"] },
      { name: "stale", url: stale },
    ]),
  });
});

afterAll(async () => {
  await product?.remove();
  await Promise.all([standby?.stop(), primary?.stop(), rpc?.close(), gateway?.close()]);
  rmSync(folder, { recursive: true, force: true });
});

it("deploys by hash alone from the upstream IPFS, under an id that no shard has used", async () => {
  const { stdout } = await product.sluice("subgraph", "deploy", "ledger", linked.hash, "--label", "v1");
  expect(stdout).toBe("v1 is the current version of ledger.\n");
  await product.reach("ledger", chain.head);
  expect(await rows(primary.url, "select namespace from sluice.deployments")).toEqual([{ namespace: "sluice_42" }]);
});

it("answers from the replica at its own head, and from the primary once the replica is gone", async () => {
  await until(
    async () => (await rows(standby.url, "select from sluice.deployments where head_number = 30 and indexed")).length,
  );
  // A query that came before the replica had the tables puts it out of use for five seconds.
  await sleep(5500);
  await rows(standby.url, "select pg_wal_replay_pause()");
  await until(
    async () => (await rows(standby.url, "select pg_get_wal_replay_pause_state() as state"))[0].state === "paused",
  );
  chain.mine(5);
  await until(
    async () => (await rows(primary.url, "select head_number from sluice.deployments"))[0].head_number === 35,
  );
  expect(await holdings()).toEqual(chain.expected({ upTo: 30 }).holdings);

  await rows(standby.url, "select pg_wal_replay_resume()");
  await product.reach("ledger", chain.head);
  await standby.stop();
  await product.reach("ledger", chain.mine(1).head);
  expect(await holdings()).toEqual(chain.expected().holdings);
});

it("lets an admin call off a move that cannot finish, and indexes on", async () => {
  const admin = await product.admin();
  const move = "/v1/admin/deployments/42/move";
  await expect(admin.rest("POST", move, { shard: "nowhere" })).rejects.toThrow("The shards are: primary, large, stale");
  // The target lets the whole history in, and refuses only the last step, for which indexing has stopped.
  await rows(
    product.env.POSTGRES_URL,
    "alter table sluice.deployments add constraint refuses check (status = 'copying')",
  );
  await admin.rest("POST", move, { shard: "primary" });
  await until(async () => (await admin.rest("GET", move)).error);
  expect(await rows(primary.url, "select status from sluice.deployments")).toEqual([{ status: "moved" }]);
  expect(await holdings()).toEqual(chain.expected().holdings);

  expect(await admin.rest("POST", `${move}/cancel`)).toMatchObject({ state: "cancelled" });
  await product.reach("ledger", chain.mine(3).head);
  expect(await holdings()).toEqual(chain.expected().holdings);
});
