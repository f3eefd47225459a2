import type { Abi } from "../abi/abi.ts";
import type { Schema } from "../schema/schema.ts";
import type { EntityData, Hex } from "../values/value.ts";

/** `major.minor.patch`. */
export type Version = string;

export function isAtLeast(version: Version, floor: Version): boolean {
  return version.localeCompare(floor, "en", { numeric: true }) >= 0;
}

export interface Mapping {
  apiVersion: Version;
  /** The key of its WASM in `Subgraph.modules`. */
  module: string;
  entities: string[];
  abis: Map<string, Abi>;
}

export type CallOperand =
  | { kind: "literal"; address: Hex }
  | { kind: "eventAddress" }
  /** `path` holds struct member names and positions. */
  | { kind: "eventParam"; name: string; path: (string | number)[] }
  | { kind: "entityField"; name: string };

export interface DeclaredCall {
  label: string;
  abi: string;
  address: CallOperand;
  function: string;
  args: CallOperand[];
}

export interface EventHandler {
  handler: string;
  event: string;
  /** The manifest's `topic0`, or the hash of `event`. */
  topic0: Hex;
  /** The values allowed for topics 1 to 3; null allows any. */
  topics: [Hex[] | null, Hex[] | null, Hex[] | null];
  receipt: boolean;
  calls: DeclaredCall[];
}

export interface CallHandler {
  handler: string;
  function: string;
}

export interface BlockHandler {
  handler: string;
  filter: { kind: "call" } | { kind: "once" } | { kind: "polling"; every: number } | null;
}

interface SourceShape {
  name: string;
  network: string | null;
  mapping: Mapping;
  context: EntityData | null;
}

interface BlockRange {
  startBlock: number;
  /** Inclusive. */
  endBlock: number | null;
}

export interface EvmDataSource extends SourceShape, BlockRange {
  kind: "ethereum";
  /** Null in a template, and in a source that matches every contract. */
  address: Hex | null;
  abi: string;
  eventHandlers: EventHandler[];
  callHandlers: CallHandler[];
  blockHandlers: BlockHandler[];
}

export interface NearDataSource extends SourceShape, BlockRange {
  kind: "near";
  account: string | null;
  accounts: { prefixes: string[]; suffixes: string[] } | null;
  receiptHandler: string | null;
  blockHandler: string | null;
}

export interface SubgraphDataSource extends SourceShape, BlockRange {
  kind: "subgraph";
  /** The hash of the deployment that it reads. */
  deployment: string;
  handlers: { handler: string; entity: string; calls: DeclaredCall[] }[];
}

export interface FileTemplate extends SourceShape {
  kind: "file/ipfs" | "file/arweave";
  handler: string;
}

export type DataSource = EvmDataSource | NearDataSource | SubgraphDataSource;
export type Template = EvmDataSource | FileTemplate;

export interface Manifest {
  specVersion: Version;
  description: string | null;
  repository: string | null;
  network: string;
  features: string[];
  graft: { base: string; block: number } | null;
  /** How many blocks of history to keep; null keeps all. */
  historyBlocks: number | null;
  dataSources: DataSource[];
  templates: Template[];
}

/** A validated subgraph with every file that it links. Plain data, so that it can cross threads. */
export interface Subgraph {
  hash: string;
  manifest: Manifest;
  schema: Schema;
  /** WASM by CID. */
  modules: Map<string, Uint8Array>;
}
