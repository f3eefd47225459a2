import type {
  EntityData,
  EthereumValue,
  EvmBlock,
  EvmCall,
  EvmEvent,
  Hex,
  LeanBlock,
  NearBlock,
  NearReceipt,
  PackedEntity,
  RowEntity,
  RowLayout,
} from "@sluice/subgraph";

export type HandlerArgument =
  | { kind: "ethereum/event"; event: EvmEvent }
  | { kind: "ethereum/call"; call: EvmCall }
  | { kind: "ethereum/block"; block: EvmBlock | LeanBlock }
  | { kind: "near/receipt"; receipt: NearReceipt; block: NearBlock }
  | { kind: "near/block"; block: NearBlock }
  | { kind: "entity"; entity: EntityData }
  | { kind: "file"; content: Uint8Array };

export interface ContractCall {
  contractName: string;
  address: Hex;
  functionName: string;
  /** `name(inputs):(outputs)`; null before apiVersion 0.0.4. */
  signature: string | null;
  args: EthereumValue[];
}

/** A saved entity that has only fields of its layout, each once, and each null or of its type. */
export interface SavedRow extends RowEntity {
  /** If true, the key under which it is saved is its id, in the canonical spelling. */
  holdsKey: boolean;
  /** Whether it has an entry for every required field. */
  isComplete: boolean;
  /** Whether it has a value other than null for every field, so that nothing of an earlier version shows through. */
  isFull: boolean;
}

export type LogLevel = "critical" | "error" | "warning" | "info" | "debug";

/**
 * The world as one handler sees it. Every method answers synchronously. What a method throws leaves the
 * handler with its kind intact. Entities and contexts reach the guest in the order of their keys.
 */
export interface MappingHost {
  get(type: string, id: string): RowEntity | null;
  getInBlock(type: string, id: string): RowEntity | null;
  loadRelated(type: string, id: string, field: string): RowEntity[];
  /** With a layout, `set` mostly gets the entity as a row. Null for a type that the host does not know. */
  layoutOf?(type: string): RowLayout | null;
  set(type: string, id: string, entity: PackedEntity | SavedRow): void;
  remove(type: string, id: string): void;

  /** Null means that the call reverted. */
  call(call: ContractCall): EthereumValue[] | null;
  getBalance(address: Hex): bigint;
  hasCode(address: Hex): boolean;
  ensName(hash: string): string | null;

  /** Null means that the content was not had within `timeoutMs`, or is over `maxBytes`. */
  ipfsCat(path: string, maxBytes: number, timeoutMs: number): Uint8Array | null;
  ipfsBlock(path: string, timeoutMs: number): Uint8Array | null;
  /**
   * The hosts of one `ipfs.map` call. Each callback takes one from `next`, and sees neither this block's writes
   * nor another callback's. `merge` then applies their writes in order.
   */
  isolate(): { next(): MappingHost; merge(): void };

  createDataSource(template: string, params: string[], context: EntityData | null): void;
  dataSourceAddress(): Hex;
  dataSourceNetwork(): string;
  dataSourceContext(): EntityData;

  log(level: LogLevel, text: string): void;

  /**
   * The handler has touched what its lean block, transaction or receipt lacks, such as `transaction.from`. This must
   * throw, and the handler be run again with that object whole.
   */
  absentField(name: string): never;
}
