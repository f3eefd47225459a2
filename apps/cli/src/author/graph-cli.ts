import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { CommandError } from "../exit.ts";

/** The script of the graph-cli that a subgraph's project has installed, in its folder or in one above. */
export function findGraphCli(folder: string): string {
  for (let above = folder, last = ""; above !== last; last = above, above = dirname(above)) {
    const root = join(above, "node_modules/@graphprotocol/graph-cli");
    if (!existsSync(join(root, "package.json"))) continue;
    const { bin } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    return join(root, typeof bin === "string" ? bin : bin.graph);
  }
  throw new CommandError(`@graphprotocol/graph-cli is not installed in ${folder}. Run \`npm install\` there.`);
}

/** Runs `graph codegen` and `graph build`, which leave their results in `generated` and `build`. */
export async function buildSubgraph(graphCli: string, manifest: string, ipfsUrl: string): Promise<void> {
  const graph = async (command: string, ...flags: string[]): Promise<string> => {
    const options = { env: { ...process.env, GRAPH_SKIP_NEW_VERSION_CHECK: "true" }, maxBuffer: 2 ** 26 };
    try {
      return (await promisify(execFile)(process.execPath, [graphCli, command, ...flags], options)).stdout;
    } catch (error) {
      const { stdout = "", stderr = "" } = error as { stdout?: string; stderr?: string };
      throw new CommandError(`graph ${command} failed:\n${stdout}${stderr}`.trimEnd());
    }
  };
  // Only a subgraph whose sources are subgraphs makes codegen read from IPFS, and an old graph-cli lacks the flag.
  const readsIpfs = /^\s*(- )?kind:\s*["']?subgraph\b/m.test(readFileSync(manifest, "latin1"));
  await graph("codegen", manifest, "--skip-migrations", ...(readsIpfs ? ["--ipfs", ipfsUrl] : []));
  await graph("build", manifest, "--skip-migrations");
}
