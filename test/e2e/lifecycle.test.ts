import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { freshDatabase } from "../support/database.ts";
import { LEDGER, LEDGER_FIELDS, LedgerChain } from "../support/ledger-chain.ts";
import { bearer, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph } from "../support/subgraph.ts";

const NETWORKS = ["mainnet", "deep"];
const [chain, deepChain] = NETWORKS.map(
  (_, seed) => new LedgerChain({ blocks: 100, accounts: 20, transfersPerBlock: 2, seed }),
);
let product, ledger, providers, rest, databases;

beforeAll(async () => {
  providers = await Promise.all([chain, deepChain].map((each) => serveRpc(each)));
  const second = await freshDatabase();
  [ledger, product] = await Promise.all([
    buildSubgraph(LEDGER),
    startProduct({
      ETHEREUM_RPC: NETWORKS.map((network, index) => `${network}:${providers[index].wsUrl}`).join(" "),
      SHARDS: JSON.stringify([{ name: "second", url: second, networks: ["deep"] }]),
      REORG_THRESHOLD: "10",
    }),
  ]);
  const send = product.restAs(bearer(product.deployKey));
  rest = (method, path, body?) => send(method, `/v1/tenants/default${path}`, body);
  databases = {
    primary: new pg.Pool({ connectionString: product.env.POSTGRES_URL }),
    second: new pg.Pool({ connectionString: second }),
  };
});

afterAll(async () => {
  await Promise.all([product.remove(), ...Object.values(databases).map((pool) => pool.end())]);
  for (const provider of providers) provider.close();
});

/** Each label gives another hash. */
const deploy = (name, label, changes = (_manifest) => {}) =>
  product.deploy(ledger, name, {
    label,
    edit: (manifest) => ((manifest.description = name + label), changes(manifest)),
  });
const served = async (name) => (await product.query(name, "{ _meta { deployment } }"))._meta.deployment;
const holdings = async (name, number?) =>
  (
    await product.query(
      name,
      `{ holdings${number ? `(block: { number: ${number} })` : ""} { ${LEDGER_FIELDS.holdings} } }`,
    )
  ).holdings;
const states = async (name) =>
  (await rest("GET", `/subgraphs/${name}/versions`)).items.map(({ label, state }) => `${label} ${state}`);
const deploymentOf = async (hash) => (await rest("GET", "/deployments")).items.find((each) => each.hash === hash);
const hasTables = async (shard, id) =>
  (await databases[shard].query("select from pg_namespace where nspname = $1", [`sluice_${id}`])).rowCount > 0;
const sluice = async (...args) => {
  const { code, stdout, stderr } = await product.sluice(...args, "--json");
  expect([code, stderr]).toEqual([0, ""]);
  return JSON.parse(stdout);
};

async function synced(name, label, changes?, on = chain) {
  const hash = await deploy(name, label, changes);
  await until(async () => (await deploymentOf(hash)).syncedAt);
  await product.reach(`${name}@${label}`, on.head);
  return hash;
}

/** Queries without pause while `work` runs. Each must succeed, with balances that add up to nothing. */
async function whileQuerying(name, work) {
  let working = true;
  const query = async () => {
    do {
      const balances = (await holdings(name)).map(({ balance }) => BigInt(balance));
      expect([balances.length, balances.reduce((sum, balance) => sum + balance)]).toEqual([20, 0n]);
    } while (working);
  };
  await Promise.all([query(), work().finally(() => (working = false))]);
}

describe("versions", () => {
  it("go live once synced, with no failed query, and can be rolled back, tagged, archived and dropped", async () => {
    const v1 = await synced("shop", "v1");
    let v2;
    await whileQuerying("shop", async () => {
      v2 = await deploy("shop", "v2");
      await until(async () => (await served("shop")) === v2);
    });
    expect(await states("shop")).toEqual(["v2 current", "v1 kept"]);

    chain.mine(20);
    expect(await sluice("subgraph", "rollback", "shop", "--switch", "synced")).toMatchObject({
      label: "v1",
      state: "pending",
    });
    await until(async () => (await served("shop")) === v1);
    expect((await product.head("shop")).number).toBeGreaterThanOrEqual(chain.head.number - 10);

    await rest("PUT", "/subgraphs/shop/tags/beta", { version: "v2" });
    await product.reach("shop@beta", chain.mine(1).head);
    expect(await served("shop@beta")).toBe(v2);
    await expect(rest("DELETE", `/deployments/${v2}`)).rejects.toThrow("is in use");

    const { id } = await deploymentOf(v2);
    expect(await rest("POST", "/subgraphs/shop/versions/beta/archive")).toMatchObject({ state: "archived", tags: [] });
    expect(await hasTables("primary", id)).toBe(true);
    await rest("DELETE", `/deployments/${v2}`);
    await until(async () => !(await hasTables("primary", id)));

    expect(await rest("POST", "/subgraphs/shop/versions/v2/promote")).toMatchObject({ hash: v2, state: "current" });
    await product.reach("shop", chain.head);
    expect(await holdings("shop")).toEqual(chain.expected().holdings);
  });
});

describe("a deployment", () => {
  it("stands still while paused, can be rewound, and catches up again", async () => {
    const hash = await synced("clock", "v1");
    await rest("POST", `/deployments/${hash}/pause`);
    await expect(rest("POST", `/deployments/${hash}/rewind`, { block: 9999 })).rejects.toThrow(
      "has not reached block 9999",
    );
    expect(await sluice("deployment", "rewind", "clock", "40")).toMatchObject({ kind: "rewind", state: "done" });
    await product.reach("shop", chain.mine(3).head);
    expect([(await product.head("clock")).number, await holdings("clock")]).toEqual([
      40,
      chain.expected({ upTo: 40 }).holdings,
    ]);

    await rest("POST", `/deployments/${hash}/resume`);
    await product.reach("clock", chain.head);
    const { id } = await rest("POST", `/deployments/${hash}/rewind`, { block: "start" });
    await until(async () => (await rest("GET", `/deployments/${hash}/operations/${id}`)).state === "done");
    await rest("POST", `/deployments/${hash}/restart`);
    await product.reach("clock", chain.mine(1).head);
    expect(await holdings("clock")).toEqual(chain.expected().holdings);
  });

  it("moves to another shard while it is queried and indexed", async () => {
    const hash = await synced("nomad", "v1");
    const mining = setInterval(() => chain.mine(1), 200);
    await whileQuerying("nomad", async () => {
      expect(await sluice("deployment", "move", "nomad", "second")).toMatchObject({ state: "done" });
      await product.reach("nomad", chain.head.number + 2);
    }).finally(() => clearInterval(mining));
    await product.reach("nomad", chain.head);
    expect((await deploymentOf(hash)).shard).toBe("second");
    expect([await holdings("nomad"), await holdings("nomad", 30)]).toEqual([
      chain.expected().holdings,
      chain.expected({ upTo: 30 }).holdings,
    ]);
  });

  it("is grafted onto another's history, with the same proof of indexing's state", async () => {
    const base = await synced("base", "v1");
    const schema = readFileSync(join(LEDGER, "schema.graphql"), "utf8");
    const graft = (block, added) => async (label) => {
      const file = {
        "/": `/ipfs/${await product.upload(schema.replace("balance: BigInt!", `balance: BigInt!\n${added}`))}`,
      };
      return deploy("scion", label, (manifest) =>
        Object.assign(manifest, { features: ["grafting"], graft: { base, block }, schema: { file } }),
      );
    };
    await expect(graft(9999, "")("late")).rejects.toThrow("the base has only reached block");
    await expect(graft(50, "note: String!")("strict")).rejects.toThrow(
      "`Holding.note` is required, but the base lacks it",
    );

    const hash = await graft(50, "note: String")("v1");
    await product.reach("scion", chain.head);
    expect([await holdings("scion"), await holdings("scion", 30)]).toEqual([
      chain.expected().holdings,
      chain.expected({ upTo: 30 }).holdings,
    ]);
    const digestOf = async (of) =>
      (
        await databases.primary.query(
          `select digest from sluice_${(await deploymentOf(of)).id}."blocks$" where number = 90`,
        )
      ).rows[0].digest;
    expect(await digestOf(hash)).toEqual(await digestOf(base));
    await expect(rest("POST", `/deployments/${hash}/rewind`, { block: 49 })).rejects.toThrow(
      "it was grafted at block 50",
    );
  });

  it("is pruned by its hint, and stops with a clear message at a reorg deeper than its history", async () => {
    const pruned = (manifest) => {
      manifest.indexerHints = { prune: 20 };
      manifest.dataSources[0].network = "deep";
    };
    const hash = await synced("short", "v1", pruned, deepChain);
    expect((await deploymentOf(hash)).shard).toBe("second");
    // Of the 100 blocks it keeps 20 to 24, depending on where the head was when it last pruned.
    await until(() =>
      holdings("short", 75).then(
        () => false,
        (error) => error.message.includes("only has data starting at block number"),
      ),
    );
    expect(await holdings("short", 80)).toEqual(deepChain.expected({ upTo: 80 }).holdings);
    await product.reach("short", deepChain.reorg(15).head);

    deepChain.reorg(40);
    const query = `{ indexingStatuses(subgraphs: ["${hash}"]) { health fatalError { message } } }`;
    const status = async () =>
      (await product.request("POST", "/index-node/graphql", { query }, bearer(product.apiKey))).body.data
        .indexingStatuses[0];
    await until(async () => (await status()).health === "failed");
    expect((await status()).fatalError.message).toContain(
      "reorganized deeper than the kept history, which starts at block",
    );

    await rest("POST", `/deployments/${hash}/rewind`, { block: "start" });
    await product.reach("short", deepChain.head);
    expect([(await status()).health, await holdings("short")]).toEqual(["healthy", deepChain.expected().holdings]);
  });
});
