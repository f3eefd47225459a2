import type { StateRead } from "@sluice/chain";
import { IndexingError, type Hex } from "@sluice/subgraph";
import type { Outside } from "./outside.ts";

const MAX_BYTES = 64 * 2 ** 20;

export function readKey(read: StateRead): string {
  return `${read.block.number} ${read.address} ${read.kind === "call" ? read.data : read.kind}`;
}

/** The answers of contracts for the blocks of one batch, within which a number names one block. */
export class StateReads {
  readonly #outside: Outside;
  readonly #answers = new Map<string, Hex | null>();
  /** Reads that the providers have failed, after all their tries. */
  readonly #faults = new Map<string, string>();
  readonly #unused = new Set<string>();
  #guessed = 0;
  #bytes = 0;

  constructor(outside: Outside) {
    this.#outside = outside;
  }

  /** How many reads were made on a guess, and how many of those no handler has asked for. */
  get guesses(): { made: number; unused: number } {
    return { made: this.#guessed, unused: this.#unused.size };
  }

  peek(key: string): Hex | null | undefined {
    return this.#answers.get(key);
  }

  use(key: string): Hex | null | undefined {
    if (this.#faults.has(key)) throw new IndexingError("transient", this.#faults.get(key)!);
    this.#unused.delete(key);
    return this.#answers.get(key);
  }

  /** A provider's fault is never taken for a revert. */
  fetch(read: StateRead): Hex | null {
    const answer = this.#outside.read([read])[0]!;
    if (typeof answer === "object" && answer) throw new IndexingError("transient", answer.error);
    if (this.#bytes > MAX_BYTES) this.#forget();
    this.#keep(readKey(read), answer);
    return answer;
  }

  /** A read that fails matters only if a handler needs it. */
  prefetch(reads: Iterable<StateRead>, guessed: boolean): void {
    if (this.#bytes > MAX_BYTES) this.#forget();
    const wanted = new Map<string, StateRead>();
    for (const read of reads) wanted.set(readKey(read), read);
    const keys = [...wanted.keys()].filter((key) => !this.#answers.has(key) && !this.#faults.has(key));
    if (!keys.length) return;
    this.#outside.read(keys.map((key) => wanted.get(key)!)).forEach((answer, i) => {
      if (typeof answer === "object" && answer) return void this.#faults.set(keys[i]!, answer.error);
      this.#keep(keys[i]!, answer);
      if (guessed) this.#unused.add(keys[i]!);
    });
    if (guessed) this.#guessed += keys.length;
  }

  #keep(key: string, answer: Hex | null): void {
    this.#answers.set(key, answer);
    this.#bytes += 100 + key.length + (answer?.length ?? 0);
  }

  #forget(): void {
    this.#answers.clear();
    this.#bytes = 0;
  }
}
