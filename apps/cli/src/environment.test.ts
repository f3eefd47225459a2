import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { readSettings } from "@sluice/platform";
import { Command } from "commander";
import * as fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { readEnsNames } from "./ens-names.ts";
import { addServingOptions, environmentOf } from "./environment.ts";
import { translateConfig } from "./graph-node/config.ts";
import { addGraphNodeOptions, graphNodeMode } from "./graph-node/options.ts";

const SAVED_AS = {
  plain: (text) => text,
  "a BOM, CRLF and trailing blanks": (text) => `\ufeff${text.replaceAll("\n", "  \r\n")}`,
  "UTF-16": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

function saved(name, content) {
  const path = join(mkdtempSync(join(tmpdir(), "sluice-test-")), name);
  writeFileSync(path, content);
  return path;
}

function commandWith(...args) {
  const command = addServingOptions(new Command());
  addGraphNodeOptions(command);
  return command.parse(args, { from: "user" });
}

test.each(Object.keys(SAVED_AS))(".env saved with %s yields to the environment, and that to flags", (form) => {
  const before = process.cwd();
  process.chdir(
    join(
      saved(
        ".env",
        SAVED_AS[form]('WASM_ENGINE=V8\n# a note\nexport MAIL_FROM="Zoë <z@example.com>"\nHOST=a\nPORT=1\n'),
      ),
      "..",
    ),
  );
  onTestFinished(() => (process.chdir(before), vi.unstubAllEnvs()));
  vi.stubEnv("HOST", "b").stubEnv("PORT", "2");
  const settings = readSettings(environmentOf(commandWith("--port", "3")));
  expect(settings).toMatchObject({ WASM_ENGINE: "v8", MAIL_FROM: "Zoë <z@example.com>", HOST: "b", PORT: 3 });
});

test.each([
  [{ PORT: "eighty" }, /^PORT: must be a whole number from 1 to 65535/],
  [{ POSTGRES_URL: "mysql://user:hunter2@db" }, /^POSTGRES_URL: must be a URL that starts with postgres/],
  [{ ETHEREUM_RPC: "https://node/hunter2" }, /^ETHEREUM_RPC: entry 1 is not network:/],
  [{ BOOTSTRAP_API_KEY: "hunter2" }, /^BOOTSTRAP_API_KEY: must be 32 hex digits/],
  [{ SHARDS: "[hunter2" }, /^SHARDS: must be JSON/],
  [{ STRIPE_SECRET_KEY: "hunter2" }, /^STRIPE_WEBHOOK_SECRET: must be set/],
])("the bad setting %j is named, and its value is not repeated", (env, message) => {
  expect(() => readSettings(env)).toThrow(message);
  expect(() => readSettings(env)).not.toThrow(/hunter2/);
});

const CONFIG = `
[store.primary]
connection = "postgresql://graph:\${PGPASSWORD}@main/graph"
pool_size = 25
weight = 0
[store.primary.replicas.one]
connection = "host=standby dbname=graph user=graph password='a b'"
[store.big]
connection = "postgresql://big/graph"
pool_size = [{ node = ".*", size = 5 }]
[chains]
ingestor = "default"
[chains.mainnet]
shard = "primary"
provider = [
  { label = "a", url = "https://a.example/$KEY", features = ["archive", "compression/gzip"], headers = { X-Key = "k" } },
  { label = "b", details = { type = "web3", url = "wss://b.example", features = [] } },
  { label = "c", details = { type = "firehose", url = "https://c.example", token = "$KEY", features = ["filters"] } },
  { label = "d", details = { type = "firehose", url = "http://d.example:9000", features = ["compression"] } },
  { label = "e", details = { type = "substreams", url = "https://e.example" } },
]
[chains.near-mainnet]
protocol = "near"
provider = [{ label = "n", details = { type = "firehose", url = "https://n.example", key = "nk" } }]
[[deployment.rule]]
match = { network = "mainnet" }
shard = "big"
indexers = ["default"]
`;

test.each(Object.keys(SAVED_AS))("config.toml saved with %s gives stores and chains, and names the rest", (form) => {
  const command = commandWith(
    "--graph-node",
    "--config",
    saved("config.toml", SAVED_AS[form](CONFIG)),
    "--node-id",
    "x",
  );
  const { env, providers, ignored } = graphNodeMode(command, {
    PGPASSWORD: "pw",
    KEY: "k1",
    GRAPH_KILL_IF_UNRESPONSIVE: "1",
  });
  expect(readSettings(env)).toMatchObject({
    POSTGRES_URL: "postgresql://graph:pw@main/graph",
    POSTGRES_REPLICAS: ["postgres://standby/graph?user=graph&password=a+b"],
    POSTGRES_POOL_SIZE: 25,
    SHARDS: [{ name: "big", url: "postgresql://big/graph", networks: ["mainnet"] }],
    NEAR_BLOCKS: [{ network: "near-mainnet", url: "grpcs://n.example/?key=nk" }],
  });
  expect(providers).toMatchObject([
    { network: "mainnet", url: "https://a.example/k1", capabilities: ["archive"], headers: { "X-Key": "k" } },
    { network: "mainnet", url: "wss://b.example/", capabilities: [] },
    { network: "mainnet", url: "grpcs://c.example/?token=k1", capabilities: [] },
    { network: "mainnet", url: "grpc://d.example:9000/", capabilities: ["no_filters", "compression"] },
  ]);
  expect(ignored).toEqual([
    ...["--node-id", "GRAPH_KILL_IF_UNRESPONSIVE", "store.primary.weight", "store.big.pool_size", "chains.ingestor"],
    ...["chains.mainnet.shard", "deployment.rule.indexers", "chains.mainnet.provider a feature compression/gzip"],
    "chains.mainnet.provider e (ethereum, substreams)",
  ]);
});

test("a broken config.toml is refused with its place and cause", async () => {
  expect(() => translateConfig("c.toml", CONFIG, { KEY: "k" })).toThrow(
    "c.toml: it uses the variable PGPASSWORD, which is not set",
  );
  expect(() => translateConfig("c.toml", "\n[store", {})).toThrow(/^c.toml, line 2: /);
  expect(() => translateConfig("c.toml", "[store]", {})).toThrow("needs a shard named primary");
  const edit = fc.tuple(fc.nat(CONFIG.length), fc.nat(20), fc.string({ maxLength: 4 }));
  const property = fc.property(edit, ([at, cut, text]) => {
    try {
      translateConfig("c.toml", CONFIG.slice(0, at) + text + CONFIG.slice(at + cut), { KEY: "k", PGPASSWORD: "p" });
    } catch (error) {
      expect(error.message).toMatch(/^c.toml[,:] (?!Cannot read|.* is not a function)/);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("the variables of graph-node's Docker image are understood, and its IPFS node keeps the port", () => {
  const given = {
    postgres_host: "db",
    postgres_user: "graph",
    postgres_pass: "p@ss",
    postgres_db: "g",
    ipfs: "ipfs:5001",
  };
  const { env, ports } = graphNodeMode(commandWith("--graph-node", "--admin-port", "9020"), {
    ...given,
    ethereum: "local:http://node:8545",
  });
  expect(readSettings(env)).toMatchObject({
    POSTGRES_URL: "postgres://graph:p%40ss@db:5432/g?",
    IPFS: ["http://ipfs:5001"],
    ETHEREUM_RPC: [{ network: "local" }],
  });
  expect(ports).toEqual({ admin: 9020, "index-node": 8030, metrics: 8040 });
  expect(() => graphNodeMode(commandWith("--admin-port", "1"), {})).toThrow("--admin-port: needs --graph-node");
});

test.each([
  ...Object.values(SAVED_AS).map((save) => save("vitalik\n\na\\b\n")),
  Buffer.from("vitalik\r\na\\b", "utf16le"),
  "INSERT INTO public.ens_names VALUES ('0x01', 'vitalik');\nINSERT INTO public.ens_names VALUES ('0x02', 'a\\b');\n",
  "-- x\ninsert into ens_names (name, hash) values\n\t('vitalik', '0x01'),\n\t(E'a\\\\b',\n'0x02');\nselect ('x', 'y');",
  gzipSync(
    "--\nSET x = 0;\nCOPY public.ens_names (hash, name) FROM stdin;\n0x01\tvitalik\n0x02\ta\\\\b\n\\.\nALTER TABLE x;\n",
  ),
])("ENS names are read from a list or a dump (%#)", async (content) => {
  expect(await Array.fromAsync(readEnsNames(saved("names", content)))).toEqual(["vitalik", "a\\b"]);
});

test("an ENS name keeps its quotes, brackets and accents, and a file that would lose them is refused", async () => {
  const read = (content, encoding?) => Array.fromAsync(readEnsNames(saved("names", content), encoding));
  expect(await read("INSERT INTO t VALUES ('0x01', 'o''(n);'), ('0x02', 'a,b');")).toEqual(["o'(n);", "a,b"]);
  const windows = Buffer.from("zoë\n\x80uro", "latin1");
  await expect(read(windows)).rejects.toThrow("is not UTF-8 text. Name its encoding");
  expect(await read(windows, "windows-1252")).toEqual(["zoë", "€uro"]);
  for (const empty of ["", "-- a dump\nCREATE TABLE ens_names ();"])
    await expect(read(empty)).rejects.toThrow("no names");
});

test("~ is the home folder, unless data lies in a folder of that name", () => {
  const before = process.cwd();
  process.chdir(join(saved(".env", "DATA_DIR=~/no-such-sluice\nGRAPH_LOG_STORE_FILE_DIR=~/logs"), ".."));
  onTestFinished(() => process.chdir(before));
  expect(readSettings(environmentOf()).DATA_DIR).toBe(join(homedir(), "no-such-sluice"));
  expect(JSON.stringify(readSettings(environmentOf()).LOG_STORE)).toContain(join(homedir(), "logs"));
  mkdirSync("~/no-such-sluice", { recursive: true });
  expect(readSettings(environmentOf()).DATA_DIR).toBe(join(process.cwd(), "~/no-such-sluice"));
});
