import type { Bootstrapped } from "@sluice/control";
import { isLoopback, publicUrlOf, type Settings } from "@sluice/platform";
import { DEMO_NETWORK, type DemoChain } from "../demo/demo-chain.ts";
import { DEMO_SUBGRAPH } from "../demo/demo-subgraph.ts";
import type { GraphNodeMode } from "../graph-node/options.ts";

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
    demoRow(demo),
  ]);
  const deploy = `npx graph deploy my-subgraph --node ${url}/deploy --ipfs ${url} --deploy-key ${deployKey ?? "<deploy key>"} --version-label v1`;
  return `\nSluice is running. Ctrl-C stops it.\n\n${rows}\n\nDeploy from a subgraph's folder${demo ? ", such as examples/erc20" : ""}:\n\n  ${deploy}\n`;
}

export function graphNodeBanner(
  settings: Settings,
  { ports, ignored }: GraphNodeMode,
  adminLink: string | null,
  demo: DemoChain | null,
): string {
  const at = (PORT: number | undefined, path = ""): string | undefined =>
    PORT === undefined ? undefined : publicUrlOf({ ...settings, PUBLIC_URL: undefined, PORT }) + path;
  const rows = formatRows([
    ["Queries", at(settings.PORT, "/subgraphs/name/<name>")],
    ["Admin", at(ports.admin)],
    ["Status", at(ports["index-node"], "/graphql")],
    ["Metrics", at(ports.metrics, "/metrics")],
    ["IPFS", at(ports.ipfs)],
    ["Dashboard", publicUrlOf(settings)],
    ["First admin", adminLink],
    demoRow(demo),
    ["Ignored", ignored.join(", ")],
    [
      "Warning",
      isLoopback(settings.HOST) ? null : "Anyone who reaches the admin port can deploy and remove subgraphs.",
    ],
  ]);
  return `\nSluice is running in place of graph-node, without keys. Ctrl-C stops it.\n\n${rows}\n`;
}

function demoRow(demo: DemoChain | null): Row {
  return ["Demo chain", demo && `${demo.url} (network "${DEMO_NETWORK}", token ${demo.token})`];
}
