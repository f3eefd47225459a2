import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { FakeChain } from "../support/fake-chain.ts";
import { bearer, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";
import { buildSubgraph } from "../support/subgraph.ts";
import { answersOf, mineTo, SAVED_AT, settingsFor } from "./story.ts";

/** Writes what this release stores after indexing the story. It needs a pg_dump as new as the server. */
export async function saveFixture(folder: string) {
  const chain = mineTo(new FakeChain(), SAVED_AT);
  const rpc = await serveRpc(chain);
  const product = await startProduct(settingsFor(rpc));
  const rest = product.restAs(bearer(product.deployKey));
  await product.deploy(await buildSubgraph(join(import.meta.dirname, "../subgraphs/jars")), "jars", { label: "v1" });
  await rest("PUT", "/v1/tenants/default/subgraphs/jars/tags/stable", { version: "v1" });
  await until(async () => (await rest("GET", "/v1/tenants/default/deployments")).items[0].syncedAt);
  await product.reach("jars", chain.head);
  const { email, apiKey } = await product.signUp({ email: "saved@example.com" });
  const answers = { 300: await answersOf(product, chain, 300), [SAVED_AT]: await answersOf(product, chain, SAVED_AT) };
  await product.stop();
  rpc.close();

  // Reports name the machine that made them, and expire.
  const flags = ["--no-owner", "--no-privileges", "--inserts", '--exclude-table-data=control."*Report"'];
  const dump = execFileSync("pg_dump", [...flags, product.env.POSTGRES_URL], { encoding: "utf8", maxBuffer: 1 << 26 });
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "database.sql.gz"), gzipSync(dump.replaceAll(/^\\(un)?restrict .*$/gm, ""), { level: 9 }));
  writeFileSync(join(folder, "expected.json"), `${JSON.stringify({ email, apiKey, answers }, null, 2)}\n`);
  cpSync(join(product.env.DATA_DIR, "logs"), join(folder, "logs"), { recursive: true });
  await product.remove();
}
