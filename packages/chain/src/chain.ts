import type { BlockHeader, BlockPointer, DataSource, Hex } from "@sluice/subgraph";
import type { EvmBlock, EvmReceipt, EvmTransaction, LeanTransaction } from "@sluice/subgraph";
import type { ProviderBill } from "./provider-bill.ts";

/** A data source of the manifest, or an instance of a template. */
export interface ChainSource {
  definition: DataSource;
  /** Takes the place of the definition's, which a template lacks. */
  address: Hex | null;
  startBlock: number;
}

/** A block with whatever its chain family needs to find triggers in it. `data` must survive JSON. */
export interface ChainBlock<Data = unknown> {
  /** A lean watch may not know the parent, and then gives `0x` as its hash. */
  header: BlockHeader;
  data: Data;
}

/** The blocks from `from` to `last`, on the branch that ends in `last`. */
export interface BlockSpan {
  from: number;
  last: BlockHeader;
}

export interface BlockBatch<Data = unknown> extends BlockSpan {
  kind: "blocks";
  /** Those blocks of the span that may hold a trigger, ascending. */
  blocks: ChainBlock<Data>[];
  /** Each of them as the text that `blockFromText` reads, where a source has that. `blocks` may then cost a parse. */
  lines?: string[];
  /** Each of them as JSON, where a source has `lines`. It is made when it is read. */
  json?: string[];
  cursor: string | null;
  /** How many of the watch's sources it was fetched for. Later ones need a `rescan`. */
  sourceCount: number;
}

export type ChainStep<Data = unknown> =
  | BlockBatch<Data>
  /** The source says where the chain forked. */
  | { kind: "revert"; to: BlockPointer; cursor: string | null }
  /** The last block given, or `after`, is no longer on the chain. The caller finds the fork with `header`. */
  | { kind: "diverged" };

export interface ScanRequest {
  /** The last block that the caller has, if any. */
  after: BlockHeader | null;
  /** The first block wanted. */
  from: number;
  /** The last block wanted; null means the head. */
  to: number | null;
  cursor: string | null;
  signal: AbortSignal;
}

export interface WatchOptions {
  /**
   * Fetch no header, transaction or receipt unless `details` or `prefetch` asks for it. An EVM watch then gives
   * `LeanBlockData`. Other chains' blocks are always whole.
   */
  lean?: boolean;
  bill?: ProviderBill;
}

/** A part of a block that a lean watch left out. `cause` names the field that needs it, for the bill. */
export type DetailRequest = { block: BlockPointer; cause: string } & (
  { part: "header" } | { part: "transaction" | "receipt"; transaction: LeanTransaction }
);

export type Detail = EvmBlock | EvmTransaction | EvmReceipt;

/** The parts to fetch for every trigger, each with its cause for the bill. */
export type Prefetch = Partial<Record<DetailRequest["part"], string>>;

/** One deployment's view of a chain. It holds no connection between scans. */
export interface ChainWatch<Data = unknown> {
  add(sources: ChainSource[]): void;
  /** Fetches ahead of its consumer, within a bound, and ends at the head or after a step that is not a batch. */
  scan(request: ScanRequest): AsyncIterable<ChainStep<Data>>;
  /** What a span that was already scanned holds for further sources. */
  rescan(sources: ChainSource[], span: BlockSpan, signal: AbortSignal): Promise<ChainBlock<Data>[]>;
  /** One answer per request, from the cache where it has them. Rejects with the kind `reorg` if a block is gone. */
  details?(wanted: DetailRequest[], signal: AbortSignal): Promise<Detail[]>;
  /**
   * Makes the batches that are fetched from now on carry these parts. It replaces the previous choice.
   * `hasFetchedAhead` is whether an open scan may hold batches that were completed without them.
   */
  prefetch?(parts: Prefetch): { hasFetchedAhead: boolean };
}

/** A read of a chain's state at the end of a block. */
export type StateRead =
  | { kind: "call"; block: BlockPointer; address: Hex; data: Hex }
  | { kind: "balance" | "code"; block: BlockPointer; address: Hex };

export interface ProviderHealth {
  /** Names the provider without its URL, which holds secrets. */
  label: string;
  capabilities: string[];
  healthy: boolean;
  head: number | null;
  requests: number;
  errors: number;
  /** Summed over all round trips. */
  seconds: number;
  /** How many have ended. A batch of requests is one. */
  roundTrips: number;
  lastError: string | null;
}

/** A network. One instance serves every deployment of a process. */
export interface Chain<Data = unknown> {
  readonly network: string;
  /** How many blocks a reorg may take back, and so how much history a deployment must keep. */
  readonly reorgThreshold: number;
  head(): Promise<BlockHeader>;
  /** The number of the newest block that no reorg is expected to take back. Negative while the chain has none. */
  lastFinal(): Promise<number>;
  /** The block at this height on the current chain, or null if there is none. */
  header(number: number): Promise<BlockHeader | null>;
  /** Finds a block by its hash, on chains whose sources can. */
  headerByHash?(hash: Hex): Promise<BlockHeader | null>;
  /** The chain is followed while anyone listens. Returns the function that stops listening. */
  onHead(listener: (head: BlockHeader) => void): () => void;
  watch(sources: ChainSource[], options?: WatchOptions): ChainWatch<Data>;
  /** One answer per read: its bytes or quantity, null for a revert, or the error that the providers ended on. */
  read(reads: StateRead[], signal: AbortSignal, bill?: ProviderBill): Promise<(Hex | null | Error)[]>;
  /** Asks every provider something, so that `health` is also true of those that nothing else is asking. */
  ping?(): Promise<void>;
  health(): ProviderHealth[];
  close(): Promise<void>;
}
