import { randomBytes } from "node:crypto";
import type { ProviderConfig } from "@sluice/chain";
import { SETTINGS, SettingsError } from "@sluice/platform";
import { InvalidArgumentError, Option, type Command } from "commander";
import { readSettingsFile, settingOption, type Environment } from "../environment.ts";
import { translateConfig } from "./config.ts";

const GROUP = "With --graph-node:";

const DEFAULT_PORTS = { admin: 8020, "index-node": 8030, metrics: 8040, ipfs: 5001 };
export type PortName = keyof typeof DEFAULT_PORTS;

/** graph-node's flags that mean nothing here. They are accepted, so that an existing command line works. */
const IGNORED_FLAGS = [
  ...["node-id", "ws-port", "graphman-port", "expensive-queries-filename", "fork-base", "debug-fork", "subgraph"],
  ...["start-block", "postgres-secondary-hosts", "postgres-host-weights", "amp-flight-service-address"],
]
  .map((name) => `--${name} <value>`)
  .concat("--ethereum-ipc <value...>", "--disable-block-ingestor", "--unsafe-config");

/** graph-node's variables, and those of its Docker image, with the setting that each stands for. */
const VARIABLES = {
  GRAPH_GRAPHQL_HTTP_PORT: "PORT",
  GRAPH_NODE_ARWEAVE_URL: "ARWEAVE",
  STORE_CONNECTION_POOL_SIZE: "POSTGRES_POOL_SIZE",
  ETHEREUM_REORG_THRESHOLD: "REORG_THRESHOLD",
  ethereum: "ETHEREUM_RPC",
  ipfs: "IPFS",
};
const SWITCHING_MODE = "EXPERIMENTAL_SUBGRAPH_VERSION_SWITCHING_MODE";
const UNDERSTOOD = /^GRAPH_(LOG_STORE_|NODE_CONFIG$|SKIP_NEW_VERSION_CHECK$)/;

export interface GraphNodeMode {
  env: Environment;
  /** Providers from config.toml, which can have headers that ETHEREUM_RPC cannot express. */
  providers: ProviderConfig[];
  ports: Partial<Record<PortName, number>>;
  ignored: string[];
}

export function addGraphNodeOptions(command: Command): void {
  command
    .option("--graph-node", "serve one tenant without keys on graph-node's ports, and take graph-node's settings")
    .addOption(new Option("--config <file>", "graph-node's config.toml, for its stores and chains").helpGroup(GROUP))
    .addOption(settingOption("--http-port <port>", "PORT", "queries").helpGroup(GROUP))
    .addOption(settingOption("--arweave <url>", "ARWEAVE", "an Arweave gateway").helpGroup(GROUP))
    .addOption(settingOption("--store-connection-pool-size <n>", "POSTGRES_POOL_SIZE", "pool size").helpGroup(GROUP))
    .addOption(new Option("--ethereum-ws <network:url...>", "EVM providers over WebSocket").helpGroup(GROUP))
    .addOption(new Option("--debug", "log at the level debug").helpGroup(GROUP));
  for (const [name, port] of Object.entries(DEFAULT_PORTS)) {
    command.addOption(new Option(`--${name}-port <port>`, `by default ${port}`).argParser(parsePort).helpGroup(GROUP));
  }
  for (const flags of IGNORED_FLAGS) command.addOption(new Option(flags).hideHelp());
}

/** Null without --graph-node. */
export function graphNodeMode(command: Command, given: Environment): GraphNodeMode | null {
  const flags = command.opts<{ graphNode?: boolean; config?: string; ethereumWs?: string[]; debug?: boolean }>();
  const passed = command.options.filter((option) => command.getOptionValue(option.attributeName()) !== undefined);
  if (!flags.graphNode) {
    const stray = passed.find(({ hidden, helpGroupHeading }) => hidden || helpGroupHeading === GROUP);
    if (stray) throw new SettingsError(`${stray.long}: needs --graph-node`);
    return null;
  }

  const path = flags.config ?? given.GRAPH_NODE_CONFIG;
  const config = path ? translateConfig(path, readSettingsFile(path), given) : null;
  const env: Environment = { ...given, ...config?.env };
  for (const [theirs, ours] of Object.entries(VARIABLES)) env[ours] ||= given[theirs];
  env.POSTGRES_URL ||= dockerPostgresUrl(given);
  env.ETHEREUM_RPC = [env.ETHEREUM_RPC, ...(flags.ethereumWs ?? [])].join(" ");
  env.VERSION_SWITCH ||= given[SWITCHING_MODE]?.toLowerCase() === "synced" ? "synced" : "now";
  env.METRICS_TOKEN ||= randomBytes(16).toString("hex");
  if (flags.debug) env.LOG_LEVEL = "debug";

  const ports: GraphNodeMode["ports"] = {};
  for (const [name, port] of Object.entries(DEFAULT_PORTS)) {
    const chosen: number | undefined = command.getOptionValue(new Option(`--${name}-port`).attributeName());
    // With an IPFS node of their own, people upload to that, and it has the port.
    if (name !== "ipfs" || chosen || !env.IPFS?.trim()) Object.assign(ports, { [name]: chosen ?? port });
  }
  const ignored = [
    ...passed.filter(({ hidden }) => hidden).map(({ long }) => long!),
    ...Object.keys(given).filter((name) => /^(GRAPH|ETHEREUM)_/.test(name) && !isUnderstood(name)),
    ...(config?.ignored ?? []),
  ];
  return { env, providers: config?.providers ?? [], ports, ignored };
}

function isUnderstood(name: string): boolean {
  return name in SETTINGS.shape || name in VARIABLES || UNDERSTOOD.test(name);
}

function dockerPostgresUrl({
  postgres_host: host,
  postgres_port: port = "5432",
  ...env
}: Environment): string | undefined {
  const [user, password, name] = [env.postgres_user, env.postgres_pass, env.postgres_db].map((text = "") =>
    encodeURIComponent(text),
  );
  return host && `postgres://${user}:${password}@${host}:${port}/${name}?${env.postgres_args ?? ""}`;
}

function parsePort(text: string): number {
  const port = Number(text);
  if (!Number.isInteger(port) || port < 1 || port > 65535) throw new InvalidArgumentError("A port is from 1 to 65535.");
  return port;
}
