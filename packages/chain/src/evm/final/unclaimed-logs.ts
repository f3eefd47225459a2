import type { Hex } from "@sluice/subgraph";
import type { Coverage } from "../../cache/selector.ts";
import { bytesOf, type PlacedLog } from "../data/evm-data.ts";
import type { EvmFilter } from "../data/evm-filter.ts";
import type { Answer } from "./final-answers.ts";

interface KeptAnswer {
  coverage: Coverage;
  /** How many sources the watch had. The logs of their contracts are left out. */
  sourceCount: number;
  logs: PlacedLog[];
  bytes: number;
}

const MAX_BYTES = 16 * 2 ** 20;

/**
 * A deployment with many contracts asks for logs by topic alone, and so also gets those of the contracts that it is
 * about to create. They are kept here while their batch runs, so that a rescan need not read the whole answer again.
 */
export class UnclaimedLogs {
  readonly #filter: Pick<EvmFilter, "size" | "hadContract">;
  #kept: KeptAnswer[] = [];

  /** `filter` is the watch's own. */
  constructor(filter: Pick<EvmFilter, "size" | "hadContract">) {
    this.#filter = filter;
  }

  /** `logs` holds all that `coverage` matches. They are not kept if it lists addresses, or if there is no room. */
  keep(coverage: Coverage, logs: PlacedLog[]): void {
    if (coverage.addresses) return;
    const sourceCount = this.#filter.size;
    const unclaimed = logs.filter(({ address }) => !this.#filter.hadContract(address, sourceCount));
    const bytes = bytesOf(unclaimed);
    if (this.#kept.reduce((sum, kept) => sum + kept.bytes, bytes) > MAX_BYTES) return;
    this.#kept.push({ coverage, sourceCount, logs: unclaimed, bytes });
  }

  /** All that is wanted of the start of a range, or null if no kept answer is sure to hold that. */
  find({ addresses, keys, variant, from, to }: Coverage): Answer<PlacedLog> | null {
    const isNew = (address: Hex, { sourceCount }: KeptAnswer): boolean =>
      !this.#filter.hadContract(address, sourceCount);
    const found = this.#kept.find(
      (kept) =>
        kept.coverage.from <= from &&
        kept.coverage.to >= from &&
        ["", variant].includes(kept.coverage.variant) &&
        keys.every((key) => kept.coverage.keys.includes(key)) &&
        addresses?.every((address) => isNew(address, kept)),
    );
    return found ? { items: found.logs, to: Math.min(to, found.coverage.to) } : null;
  }

  /** Drops the answers that end before this block. */
  forgetBefore(block: number): void {
    this.#kept = this.#kept.filter(({ coverage }) => coverage.to >= block);
  }
}
