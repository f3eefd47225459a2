import type { ChainBlock } from "@sluice/chain";
import { blockFromText } from "@sluice/chain/threads";
import { failureKind, type BlockHeader, type Subgraph } from "@sluice/subgraph";
import type { EntityCache } from "../../entities/entity-cache.ts";
import type { Contract, MainThread } from "../../protocol/requests.ts";
import type { BatchRequest } from "../../protocol/step.ts";
import { declaresCalls } from "../../triggers/declared-calls.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { SourceRegistry } from "../../triggers/source-registry.ts";
import { familyOf } from "../../triggers/trigger-families.ts";
import { Details } from "./details.ts";
import { RowLoads } from "./row-loads.ts";
import { StateReads } from "./state-reads.ts";

interface Entry extends ChainBlock {
  /** Kept from a look ahead, with the number of data sources that there were then. */
  matched?: { invocations: Invocation[]; sources: number };
}

export interface BatchOptions {
  subgraph: Subgraph;
  registry: SourceRegistry;
  cache: EntityCache;
  mainThread: MainThread;
}

export type Upcoming = [header: BlockHeader, invocations: Invocation[], data: unknown];

/** The blocks of a span that have yet to run. It always ends with the span's last block, which may have no data. */
export class Batch {
  readonly reads: StateReads;
  readonly rows: RowLoads;
  readonly details: Details;
  readonly last: BlockHeader;
  readonly #subgraph: Subgraph;
  readonly #registry: SourceRegistry;
  readonly #mainThread: MainThread;
  /** Descending, so that the current block is the last. Blocks stay text until needed, which spares the collector. */
  #entries: (string | Entry)[];
  /** The start block for which each further contract has been scanned. */
  readonly #scanned = new Map<string, number>();

  constructor({ last, scans }: BatchRequest, { subgraph, registry, cache, mainThread }: BatchOptions) {
    const [first = [], ...later] = scans;
    this.#subgraph = subgraph;
    this.#registry = registry;
    this.#mainThread = mainThread;
    this.reads = new StateReads(mainThread);
    this.rows = new RowLoads(cache, mainThread);
    this.details = new Details(mainThread);
    this.last = last;
    this.#entries = first.toReversed();
    if (this.#entry(0)?.header.number !== last.number) this.#entries.unshift({ header: last, data: null });
    for (const scan of later) this.#merge(scan.map(parsed));
    if (declaresCalls(subgraph)) this.requestDeclared(this.upcoming([]).flatMap(([, invocations]) => invocations));
  }

  get current(): ChainBlock | undefined {
    return this.#entry(this.#entries.length - 1);
  }

  advance(): void {
    this.details.forget(this.current!.header.number);
    this.#entries.pop();
  }

  /** The current block's invocations, for the data sources that exist now. */
  invocations(): Invocation[] {
    return this.#match(this.current!);
  }

  /** `rest` of the current block, and then the later blocks' invocations, as far as they can be told now. */
  *upcoming(rest: Invocation[]): Generator<Upcoming> {
    yield [this.current!.header, rest, this.current!.data];
    for (let i = this.#entries.length - 2; i >= 0; i--) {
      const entry = this.#entry(i)!;
      try {
        yield [entry.header, this.#match(entry), entry.data];
      } catch (error) {
        // That block fails when its turn comes.
        if (failureKind(error) === "unrecoverable") return;
        throw error;
      }
    }
  }

  requestDeclared(invocations: Iterable<Invocation>): void {
    for (const { declared } of invocations) for (const read of declared) this.reads.request(read, false);
    this.reads.send();
  }

  /** Sends the requests that have not filled a group. */
  sendRequests(): void {
    this.rows.send();
    this.details.send();
    this.reads.send();
  }

  /** Must end each step, since a request cannot be waited for in a later one. */
  waitForRequests(): void {
    this.rows.waitForAll();
    this.details.waitForAll();
    this.reads.waitForAll();
  }

  isScanned({ template, param, createdAt }: Contract): boolean {
    const from = this.#scanned.get(`${template} ${param}`) ?? Infinity;
    const definition = this.#registry.template(template, "");
    // Block handlers count from the start block.
    return (
      from === createdAt || (from < createdAt && definition.kind === "ethereum" && !definition.blockHandlers.length)
    );
  }

  /** Adds what the rest of the span holds for these contracts. What no data source matches does no harm. */
  scan(contracts: Contract[], whileWaiting: () => void): void {
    const span = { from: this.current!.header.number, last: this.last };
    const found = this.#mainThread.start("rescan", contracts, span);
    whileWaiting();
    this.#merge(found.wait());
    for (const { template, param, createdAt } of contracts.toReversed())
      this.#scanned.set(`${template} ${param}`, createdAt);
  }

  #entry(index: number): Entry | undefined {
    const entry = this.#entries[index];
    if (typeof entry !== "string") return entry;
    const block = parsed(entry);
    this.#entries[index] = block;
    return block;
  }

  #match(entry: Entry): Invocation[] {
    const { matcher, size } = this.#registry;
    const { matched } = entry;
    if (entry.data === null) return [];
    // Decoding is costly, so a block is matched again only if a newer data source could change the outcome.
    if (matched && (matched.sources === size || matcher.concerns?.(entry, matched.sources) === false)) {
      matched.sources = size;
      return matched.invocations;
    }
    entry.matched = { invocations: matcher.match(entry), sources: size };
    return entry.matched.invocations;
  }

  #merge(found: ChainBlock[]): void {
    if (!found.length) return;
    const { merge } = familyOf(this.#subgraph);
    const byNumber = new Map(this.#entries.map(parsed).map((entry) => [entry.header.number, entry]));
    for (const { header, data } of found) {
      const known = byNumber.get(header.number)?.data;
      byNumber.set(header.number, { header, data: known && merge ? merge(known, data) : data });
    }
    this.#entries = [...byNumber.values()].sort((a, b) => b.header.number - a.header.number);
  }
}

function parsed(block: string | Entry): Entry {
  return typeof block === "string" ? blockFromText(block) : block;
}
