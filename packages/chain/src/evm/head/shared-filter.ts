import type { Hex } from "@sluice/subgraph";
import type { Selector } from "../../cache/selector.ts";
import type { LogFilter } from "../data/evm-data.ts";

/** What no deployment has asked for in twice this time is dropped from the filter. */
const GENERATION_MS = 300_000;
/** Nodes cap the topics of a filter, and one tenant's many events must not get the filter refused for all. */
const MAX_LISTED_TOPICS = 200;

export interface LogRequest {
  filter: LogFilter;
  interest: Interest;
}

/** A set of contracts and a set of events. It matches every pair of the two. */
export class Interest {
  /** Null matches every contract. */
  #addresses: Set<Hex> | null = new Set();
  readonly #topics = new Set<Hex>();

  add({ addresses, keys }: Pick<Selector, "addresses" | "keys">): void {
    if (!addresses) this.#addresses = null;
    for (const address of addresses ?? []) this.#addresses?.add(address);
    for (const key of keys) this.#topics.add(key);
  }

  covers({ addresses, keys }: Selector): boolean {
    const own = this.#addresses;
    return keys.every((key) => this.#topics.has(key)) && (!own || !!addresses?.every((address) => own.has(address)));
  }

  /** A filter that matches at least this, and a copy of what it covers. A list that is too long is left out of it. */
  toRequest(maxAddresses: number): LogRequest {
    const addresses = this.#addresses && this.#addresses.size <= maxAddresses ? [...this.#addresses] : null;
    const keys = [...this.#topics];
    const interest = new Interest();
    interest.add({ addresses, keys });
    return { filter: { addresses, topics: keys.length <= MAX_LISTED_TOPICS ? [keys] : [] }, interest };
  }
}

/** The union of what a network's deployments have lately asked for at the head, so that one request serves them all. */
export class SharedFilter {
  #current = new Interest();
  /** Collects what is still asked for, and then takes the current one's place. */
  #next = new Interest();
  #nextBeganAt = performance.now();

  add(selectors: Selector[]): void {
    if (performance.now() - this.#nextBeganAt > GENERATION_MS) {
      this.#current = this.#next;
      this.#next = new Interest();
      this.#nextBeganAt = performance.now();
    }
    for (const selector of selectors) {
      this.#current.add(selector);
      this.#next.add(selector);
    }
  }

  toRequest(maxAddresses: number): LogRequest {
    return this.#current.toRequest(maxAddresses);
  }
}
