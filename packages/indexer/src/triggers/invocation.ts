import type { ChainBlock, StateRead } from "@sluice/chain";
import type { HandlerArgument } from "@sluice/runtime";
import type { DataSource, EntityData, FileTemplate, Hex, Subgraph } from "@sluice/subgraph";

/** A data source of the manifest, or an instance of a template. */
export interface SourceInstance<Definition = DataSource | FileTemplate> {
  definition: Definition;
  /** Null matches every contract, where the family has contracts. */
  address: Hex | null;
  startBlock: number;
  context: EntityData | null;
  /** Manifest order, then the order of creation. */
  order: number;
}

/** One run of one handler. */
export interface Invocation {
  source: SourceInstance;
  handler: string;
  argument: HandlerArgument;
  transaction: string | null;
  /** The calls that the manifest declares for it. */
  declared: readonly StateRead[];
  /** A trigger that several data sources match gives several invocations in a row. This is the last of them. */
  endsTrigger: boolean;
}

/** Finds the triggers of a growing set of data sources. */
export interface TriggerMatcher<Data = unknown> {
  add(source: SourceInstance<DataSource>): void;
  /** In the order in which they run. */
  match(block: ChainBlock<Data>): Invocation[];
  /** Whether a source whose `order` is at least this may match the block. Only a family with templates has it. */
  concerns?(block: ChainBlock<Data>, order: number): boolean;
}

/** All that the indexer knows of a kind of data source. */
export interface TriggerFamily<Data = unknown> {
  matcher(subgraph: Subgraph): TriggerMatcher<Data>;
  /** What `dataSource.address()` gives, for a family whose data sources name no contract. */
  addressOf?(definition: DataSource): Hex | null;
  /** Joins what two scans found in one block. Only a family with templates has it. */
  merge?(a: Data, b: Data): Data;
}

export function isActive({ definition, startBlock }: SourceInstance<DataSource>, block: number): boolean {
  return block >= startBlock && block <= (definition.endBlock ?? Infinity);
}

/** Marks the end of the trigger whose invocations were just added, if there were any. */
export function endTrigger(invocations: Invocation[]): void {
  if (invocations.length) invocations[invocations.length - 1]!.endsTrigger = true;
}
