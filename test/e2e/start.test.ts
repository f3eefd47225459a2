import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { freePort } from "../../apps/cli/src/local/ports.ts";
import { clientOf } from "../support/client.ts";
import { freshDatabase } from "../support/database.ts";
import { runSluice, scratchFolder, startProduct, until } from "../support/product.ts";
import { startReceiver } from "../support/receiver.ts";

// The folder is private to its owner, as a home folder is.
const NO_SETTINGS = { POSTGRES_URL: "", BOOTSTRAP_API_KEY: "", BOOTSTRAP_DEPLOY_KEY: "", DATA_DIR: scratchFolder() };
let product;

beforeAll(async () => {
  product = await startProduct({ ...NO_SETTINGS, WEBHOOK_ALLOW: "127.0.0.1" });
});
afterAll(() => product?.remove());

const printed = (label) => until(() => new RegExp(`${label} +(\\S+)`).exec(product.output())?.[1]);
const postgresPid = () =>
  Number.parseInt(readFileSync(join(NO_SETTINGS.DATA_DIR, "postgres/data/postmaster.pid"), "utf8"));

async function expectTheDemoToMove() {
  const path = new URL(await printed("Query URL")).pathname;
  const transfers = async () =>
    Number(
      (await product.request("POST", path, { query: "{ tokens { transferCount } }" })).body.data?.tokens[0]
        ?.transferCount,
    );
  const first = await until(transfers);
  await until(async () => (await transfers()) > first);
}

test("with no settings, the printed URL answers from a demo token that keeps moving", async () => {
  await expectTheDemoToMove();
  expect(product.output()).toContain(
    `--node ${product.url}/deploy --ipfs ${product.url} --deploy-key ${await printed("Deploy key")}`,
  );
  expect(statSync(join(NO_SETTINGS.DATA_DIR, "secrets.json")).mode & 0o077).toBe(0);
});

test("operator commands find the running product", async () => {
  const { stdout: link } = await product.sluice(
    "user",
    "invite",
    "Ada@example.com",
    "--tenant",
    "default",
    "--role",
    "viewer",
  );
  expect((await product.signUp({ ticket: new URL(link).searchParams.get("ticket") })).slug).toBe("default");
  const doctor = await product.sluice("doctor");
  expect([doctor.code, doctor.stdout]).toEqual([
    0,
    expect.stringMatching(/ok +demo, provider 1: chain 31337 .*archive, traces/),
  ]);
});

test("a taken folder, a taken port, an unreachable database and a bad flag each get one line", async () => {
  const [PORT, closed] = [String(await freePort()), await freePort()];
  const elsewhere = { DATA_DIR: scratchFolder(), ETHEREUM_RPC: `mainnet:http://127.0.0.1:${closed}`, PORT };
  const away = { ...elsewhere, POSTGRES_URL: `postgres://user:hunter2@127.0.0.1:${closed}/db` };
  for (const [env, args, code, line] of [
    [{ ...product.env, PORT }, [], 1, /^sluice: Another Sluice is running on .*DATA_DIR\.\n$/],
    [{ ...elsewhere, PORT: product.env.PORT }, [], 1, /^sluice: Port \d+ on 127.0.0.1 is taken\. .*PORT\.\n$/],
    [away, [], 1, /^sluice: Cannot use Postgres at 127.0.0.1:\d+\/db: connect ECONNREFUSED .*POSTGRES_URL\.\n$/],
    [elsewhere, ["--port", "http"], 2, /^sluice: PORT: must be a whole number.*\n$/],
  ]) {
    expect(await runSluice(["start", ...args], env)).toMatchObject({ code, stderr: expect.stringMatching(line) });
  }
  const { code, stdout } = await runSluice(["doctor"], away);
  expect([code, stdout.match(/^fault +[^:]+/gm)]).toEqual([
    3,
    ["fault    database primary", "fault    mainnet, provider 1"],
  ]);
});

test("a database from a newer release is refused untouched", async () => {
  const POSTGRES_URL = await freshDatabase();
  const pool = new pg.Pool({ connectionString: POSTGRES_URL });
  await pool.query("create schema control; create table control.format as select 9999 as version");
  const { code, stderr } = await runSluice(["migrate"], { POSTGRES_URL, DATA_DIR: scratchFolder() });
  const { rows } = await pool.query("select relname from pg_stat_user_tables");
  await pool.end();
  expect([code, stderr, rows]).toEqual([
    1,
    expect.stringContaining("The control database has format 9999"),
    [{ relname: "format" }],
  ]);
});

test("after SIGKILL the next start recovers with the same keys and webhooks, and Ctrl-C then ends its Postgres", async () => {
  const keys = { deployKey: await printed("Deploy key"), apiKey: await printed("API key") };
  await clientOf(product.url, keys).rpc("subgraph_create", { name: "kept" });
  const receiver = await startReceiver();
  onTestFinished(receiver.stop);
  const rule = { subgraph: "erc20", entity: "Transfer", url: `${receiver.url}/` };
  await (await product.admin()).rest("POST", "/v1/tenants/default/webhooks", rule);
  const [before] = await until(() => receiver.received.length && receiver.bodies("/"));
  process.kill(postgresPid(), "SIGKILL");
  await product.stop("SIGKILL");

  product = await startProduct(product.env);
  expect(await printed("API key")).toBe(keys.apiKey);
  await clientOf(product.url, keys).rpc("subgraph_remove", { name: "kept" });
  await expectTheDemoToMove();
  // The demo chain has started again, so its blocks are lower than those that the webhook had reached.
  await until(() => receiver.bodies("/").some(({ data }) => data.block.number < before.data.block.number));

  const pid = postgresPid();
  expect(await product.stop("SIGINT")).toBe(0);
  expect(() => process.kill(pid, 0)).toThrow("ESRCH");
});
