import type { BlockSpan, ChainBlock } from "@sluice/chain";
import { failureKind, type BlockHeader } from "@sluice/subgraph";
import type { Invocation } from "../triggers/invocation.ts";
import { familyOf } from "../triggers/trigger-families.ts";
import type { Contract } from "./outside.ts";
import type { Session } from "./session.ts";
import { StateReads } from "./state-reads.ts";

export interface BatchRequest extends BlockSpan {
  /** What one or more scans of the span found. A block comes as JSON where it can, which crosses threads faster. */
  scans: (string | ChainBlock)[][];
}

interface Entry extends ChainBlock {
  /** Kept from a look ahead, for as long as the data sources stay the same. */
  matched?: { invocations: Invocation[]; sources: number };
}

export type Upcoming = [header: BlockHeader, invocations: Invocation[]];

/** The blocks of a span that have yet to run. It always ends with the span's last block, which may have no data. */
export class Batch {
  readonly reads: StateReads;
  readonly last: BlockHeader;
  readonly #session: Session;
  /** Descending, so that the current block is the last. A block that is parsed late is garbage before it grows old. */
  #entries: (string | Entry)[];
  /** The start block for which each further contract has been scanned. */
  readonly #scanned = new Map<string, number>();

  constructor(session: Session, { last, scans: [first = [], ...later] }: BatchRequest) {
    this.#session = session;
    this.reads = new StateReads(session.services.outside);
    this.last = last;
    this.#entries = first.toReversed();
    if (this.#entry(0)?.header.number !== last.number) this.#entries.unshift({ header: last, data: null });
    for (const scan of later) this.#merge(scan.map(parsed));
  }

  get current(): ChainBlock | undefined {
    return this.#entry(this.#entries.length - 1);
  }

  advance(): void {
    this.#entries.pop();
  }

  /** The current block's invocations, for the data sources that exist now. */
  invocations(): Invocation[] {
    return this.#match(this.current!);
  }

  /** The later blocks, as far as can be told now. */
  *upcoming(): Generator<Upcoming> {
    for (let i = this.#entries.length - 2; i >= 0; i--) {
      const entry = this.#entry(i)!;
      try {
        yield [entry.header, this.#match(entry)];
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

  isScanned({ template, param, createdAt }: Contract): boolean {
    const from = this.#scanned.get(`${template} ${param}`) ?? Infinity;
    const definition = this.#session.registry.template(template, "");
    // Block handlers count from the start block.
    return (
      from === createdAt || (from < createdAt && definition.kind === "ethereum" && !definition.blockHandlers.length)
    );
  }

  /** Adds what the rest of the span holds for these contracts. What no data source matches does no harm. */
  scan(contracts: Contract[]): void {
    const span = { from: this.current!.header.number, last: this.last };
    this.#merge(this.#session.services.outside.rescan(contracts, span));
    for (const { template, param, createdAt } of contracts.toReversed())
      this.#scanned.set(`${template} ${param}`, createdAt);
  }

  #entry(index: number): Entry | undefined {
    const entry = this.#entries[index];
    return entry === undefined ? entry : (this.#entries[index] = parsed(entry));
  }

  #match(entry: Entry): Invocation[] {
    const { matcher, size } = this.#session.registry;
    if (entry.matched?.sources !== size) {
      entry.matched = { invocations: entry.data === null ? [] : matcher.match(entry), sources: size };
    }
    return entry.matched.invocations;
  }

  #merge(found: ChainBlock[]): void {
    if (!found.length) return;
    const { merge } = familyOf(this.#session.subgraph);
    const byNumber = new Map(this.#entries.map(parsed).map((entry) => [entry.header.number, entry]));
    for (const { header, data } of found) {
      const known = byNumber.get(header.number)?.data;
      byNumber.set(header.number, { header, data: known && merge ? merge(known, data) : data });
    }
    this.#entries = [...byNumber.values()].sort((a, b) => b.header.number - a.header.number);
  }
}

function parsed(block: string | Entry): Entry {
  return typeof block === "string" ? JSON.parse(block) : block;
}
