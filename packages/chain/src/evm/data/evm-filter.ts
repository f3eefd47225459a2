import type { EventHandler, EvmDataSource, EvmLog, Hex } from "@sluice/subgraph";
import type { Selector } from "../../cache/selector.ts";
import type { ChainSource } from "../../chain.ts";
import type { BlockRange } from "../../block-range.ts";
import type { LogFilter } from "./evm-data.ts";

/** The instances of one data source or template. */
interface Group extends BlockRange {
  definition: EvmDataSource;
  /** Null matches every contract. */
  addresses: Set<Hex> | null;
  watchesCalls: boolean;
  /** For each polling interval, the remainders of the start blocks. */
  polling: Map<number, Set<number>>;
}

/** With more addresses than this, it is cheaper to ask by topic alone and drop the other contracts' logs here. */
export const MAX_LISTED_ADDRESSES = 2000;

export function matchesTopics({ topic0, topics }: EventHandler, log: EvmLog): boolean {
  if (log.topics[0] !== topic0) return false;
  return topics.every((allowed, i) => !allowed || allowed.includes(log.topics[i + 1]!));
}

export function logFilterOf({ addresses, keys, variant }: Selector): LogFilter {
  const laterTopics: (Hex[] | null)[] = variant ? JSON.parse(variant) : [];
  // Some nodes take a trailing null to mean that the log must have such a topic.
  return { addresses, topics: [keys, ...laterTopics.slice(0, laterTopics.findLastIndex(Boolean) + 1)] };
}

/** What a set of data sources wants of a chain. It may let through more than they match, never less. */
export class EvmFilter {
  /** How many sources were added. */
  size = 0;
  readonly #groups = new Map<EvmDataSource, Group>();
  readonly #startBlocks = new Set<number>();
  /** For each contract, how many sources had been added before its first. */
  readonly #addedAfter = new Map<Hex, number>();

  constructor(sources: ChainSource[]) {
    this.add(sources);
  }

  add(sources: ChainSource[]): void {
    for (const { definition, address, startBlock } of sources) {
      if (address && !this.#addedAfter.has(address)) this.#addedAfter.set(address, this.size);
      this.size++;
      if (definition.kind !== "ethereum") continue;
      const group = this.#groups.get(definition) ?? this.#addGroup(definition, address, startBlock);
      group.from = Math.min(group.from, startBlock);
      if (address) group.addresses?.add(address);
      for (const { filter } of definition.blockHandlers) {
        if (filter?.kind === "once") this.#startBlocks.add(startBlock);
        if (filter !== null && filter.kind !== "polling") continue;
        const every = filter?.every ?? 1;
        group.polling.set(every, (group.polling.get(every) ?? new Set<number>()).add(startBlock % every));
      }
    }
  }

  /** Whether one of the first `count` sources has this address. */
  hadContract(address: Hex, count: number): boolean {
    return (this.#addedAfter.get(address) ?? Infinity) < count;
  }

  /** One selector for each set of addresses and each restriction of topics 1 to 3. */
  logSelectors(range: BlockRange, maxListed = MAX_LISTED_ADDRESSES): Selector[] {
    const selectors = new Map<string, { addresses: Set<Hex> | null; keys: Set<Hex>; variant: string }>();
    for (const { definition, addresses } of this.#active(range)) {
      const listed = addresses && addresses.size <= maxListed ? addresses : null;
      for (const { topic0, topics } of definition.eventHandlers) {
        const variant = topics.some(Boolean) ? JSON.stringify(topics) : "";
        const key = `${listed ? "listed" : "all"} ${variant}`;
        const selector = selectors.get(key) ?? { addresses: listed && new Set<Hex>(), keys: new Set<Hex>(), variant };
        selectors.set(key, selector);
        selector.keys.add(topic0);
        for (const address of listed ?? []) selector.addresses?.add(address);
      }
    }
    return [...selectors.values()].map(({ addresses, keys, variant }) => ({
      addresses: addresses && [...addresses],
      keys: [...keys],
      variant,
    }));
  }

  callSelector(range: BlockRange): Selector | null {
    const groups = this.#active(range).filter((group) => group.watchesCalls);
    if (!groups.length) return null;
    const listed =
      groups.reduce((sum, { addresses }) => sum + (addresses?.size ?? Infinity), 0) <= MAX_LISTED_ADDRESSES;
    return {
      addresses: listed ? groups.flatMap(({ addresses }) => [...(addresses ?? [])]) : null,
      keys: ["0x"],
      variant: "",
    };
  }

  /** Whether a handler may take the log, and whether one that does asks for its receipt. */
  matchLog(log: EvmLog, blockNumber: number): "no" | "yes" | "with receipt" {
    let match: "no" | "yes" = "no";
    for (const group of this.#groups.values()) {
      if (!covers(group, log.address, blockNumber)) continue;
      for (const handler of group.definition.eventHandlers) {
        if (!matchesTopics(handler, log)) continue;
        if (handler.receipt) return "with receipt";
        match = "yes";
      }
    }
    return match;
  }

  matchesCall(callee: Hex, blockNumber: number): boolean {
    return this.#groups.values().some((group) => group.watchesCalls && covers(group, callee, blockNumber));
  }

  /** The blocks at which an unfiltered, `polling` or `once` handler is due. */
  dueBlocks(range: BlockRange): Set<number> {
    const due = new Set<number>();
    if (this.#startBlocks.size) {
      for (let number = range.from; number <= range.to; number++) if (this.#startBlocks.has(number)) due.add(number);
    }
    for (const group of this.#active(range)) {
      for (const [every, remainders] of group.polling) {
        for (let number = Math.max(range.from, group.from); number <= Math.min(range.to, group.to); number++) {
          if (remainders.has(number % every)) due.add(number);
        }
      }
    }
    return due;
  }

  /** Whether `dueBlocks` could find any, for a range too long to list them. */
  hasDueBlocks(range: BlockRange): boolean {
    const isInRange = (number: number): boolean => number >= range.from && number <= range.to;
    return this.#active(range).some(({ polling }) => polling.size) || this.#startBlocks.values().some(isInRange);
  }

  #active({ from, to }: BlockRange): Group[] {
    return [...this.#groups.values()].filter((group) => group.from <= to && group.to >= from);
  }

  #addGroup(definition: EvmDataSource, address: Hex | null, from: number): Group {
    const group: Group = {
      definition,
      from,
      to: definition.endBlock ?? Infinity,
      addresses: address && new Set(),
      watchesCalls:
        definition.callHandlers.length > 0 || definition.blockHandlers.some(({ filter }) => filter?.kind === "call"),
      polling: new Map(),
    };
    this.#groups.set(definition, group);
    return group;
  }
}

function covers({ from, to, addresses }: Group, address: Hex, blockNumber: number): boolean {
  return blockNumber >= from && blockNumber <= to && (!addresses || addresses.has(address));
}
