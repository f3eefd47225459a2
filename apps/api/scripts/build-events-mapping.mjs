// Compiles the mapping of generated subgraphs into generated/events, so that the API needs no compiler.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const source = join(import.meta.dirname, "../assembly/events.ts");
const output = join(import.meta.dirname, "../generated/events");
const project = join(output, "project");
const cli = join(import.meta.dirname, "../../../node_modules/@graphprotocol/graph-cli/bin/run.js");

// graph-cli compiles only whole subgraphs, so the mapping gets the smallest one.
const mapping = {
  ...{ kind: "ethereum/events", apiVersion: "0.0.9", language: "wasm/assemblyscript", file: "mapping.ts" },
  entities: ["Event"],
  abis: [{ name: "Events", file: "abi.json" }],
  eventHandlers: [{ event: "Event()", handler: "handleEvent" }],
};
const dataSource = { kind: "ethereum", name: "Events", network: "mainnet", source: { abi: "Events" }, mapping };
const files = {
  "package.json": "{}",
  "mapping.ts": readFileSync(source, "utf8"),
  "schema.graphql": "type Event @entity(immutable: true) { id: Bytes! }",
  "abi.json": JSON.stringify([{ type: "event", name: "Event", inputs: [], anonymous: false }]),
  "subgraph.yaml": JSON.stringify({
    specVersion: "1.3.0",
    schema: { file: "schema.graphql" },
    dataSources: [dataSource],
  }),
};

const built = join(output, "mapping.ts");
if (!existsSync(built) || readFileSync(built, "utf8") !== files["mapping.ts"]) {
  mkdirSync(project, { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(project, name), content);
  const env = { ...process.env, GRAPH_SKIP_NEW_VERSION_CHECK: "true" };
  execFileSync(process.execPath, [cli, "build", "--skip-migrations"], { cwd: project, env, stdio: "pipe" });
  copyFileSync(join(project, "build/Events/Events.wasm"), join(output, "mapping.wasm"));
  copyFileSync(source, built);
  rmSync(project, { recursive: true });
}
