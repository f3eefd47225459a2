import type { Bootstrapped } from "@sluice/api";
import type { DemoChain } from "./demo/demo-chain.ts";
import { DEMO_NETWORK } from "./demo/demo-chain.ts";
import { DEMO_SUBGRAPH } from "./demo/demo-subgraph.ts";

type Row = [label: string, value: string | null | undefined];

export function formatRows(rows: Row[]): string {
  return rows.flatMap(([label, value]) => (value ? [`  ${label.padEnd(13)}${value}`] : [])).join("\n");
}

/** What a person needs next. Keys that came from the settings are not repeated, since output is often collected. */
export function banner(
  url: string,
  { deployKey, apiKey, adminLink }: Omit<Bootstrapped, "tenant">,
  demo: DemoChain | null,
): string {
  const rows = formatRows([
    ["Dashboard", url],
    ["First admin", adminLink],
    ["Deploy key", deployKey],
    ["API key", apiKey],
    ["Query URL", `${url}/api/${apiKey ?? "<API key>"}/subgraphs/name/${demo ? DEMO_SUBGRAPH : "<name>"}`],
    ["Demo chain", demo && `${demo.url} (network "${DEMO_NETWORK}", token ${demo.token})`],
  ]);
  const deploy = `npx graph deploy my-subgraph --node ${url}/deploy --ipfs ${url} --deploy-key ${deployKey ?? "<deploy key>"} --version-label v1`;
  return `\nSluice is running. Ctrl-C stops it.\n\n${rows}\n\nDeploy from a subgraph's folder${demo ? ", such as examples/erc20" : ""}:\n\n  ${deploy}\n`;
}
