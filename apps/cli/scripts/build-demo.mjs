// Compiles examples/erc20 and its token into generated/demo, so that `sluice start` needs no compiler.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);
const example = join(import.meta.dirname, "../../../examples/erc20");
const output = join(import.meta.dirname, "../generated/demo");
const stamp = join(output, "source-hash");

const read = (path) => readFileSync(join(example, path), "utf8");
const sources = ["subgraph.yaml", "schema.graphql", "abis/ERC20.json", "src/mapping.ts", "contracts/DemoToken.sol"];
const wanted = createHash("sha256").update(sources.map(read).join("\0")).digest("hex");

function graph(...args) {
  const cli = join(import.meta.dirname, "../../../node_modules/@graphprotocol/graph-cli/bin/run.js");
  const env = { ...process.env, GRAPH_SKIP_NEW_VERSION_CHECK: "true" };
  execFileSync(process.execPath, [cli, ...args, "--skip-migrations"], { cwd: example, env, stdio: "pipe" });
}

function compileToken() {
  const input = {
    language: "Solidity",
    sources: { token: { content: read("contracts/DemoToken.sol") } },
    settings: { evmVersion: "cancun", outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } } },
  };
  const { contracts, errors } = JSON.parse(require("solc").compile(JSON.stringify(input)));
  if (!contracts) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join("\n"));
  const { abi, evm } = contracts.token.DemoToken;
  return { abi, bytecode: `0x${evm.bytecode.object}` };
}

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  rmSync(output, { recursive: true, force: true });
  // Nothing is read from IPFS here, but the default is a public host.
  graph("codegen", "--ipfs", "http://127.0.0.1:1");
  graph("build", "--output-dir", output);
  writeFileSync(join(output, "token.json"), JSON.stringify(compileToken()));
  writeFileSync(stamp, wanted);
}
