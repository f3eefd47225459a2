import type { StateRead } from "@sluice/chain";
import { IndexingError, type Hex } from "@sluice/subgraph";
import type { Outside } from "./outside.ts";

const MAX_BYTES = 64 * 2 ** 20;
/** Reads leave in groups of this many, so that the first answers are there before the last are asked for. */
const GROUP_SIZE = 200;

export function readKey(read: StateRead): string {
  return `${read.block.number} ${read.address} ${read.kind === "call" ? read.data : read.kind}`;
}

interface Group {
  keys: string[];
  reads: StateRead[];
  /** Null until it is sent. */
  ticket: number | null;
}

/** The answers of contracts for the blocks of one batch, within which a number names one block. */
export class StateReads {
  readonly #outside: Outside;
  readonly #answers = new Map<string, Hex | null>();
  /** Reads that the providers have failed, after all their tries. */
  readonly #faults = new Map<string, string>();
  readonly #awaited = new Map<string, Group>();
  readonly #unused = new Set<string>();
  #next: Group = { keys: [], reads: [], ticket: null };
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

  /** Waits for a read that is under way. A provider's fault is never taken for a revert. */
  use(key: string): Hex | null | undefined {
    const group = this.#awaited.get(key);
    if (group) this.#receive(group);
    if (this.#faults.has(key)) throw new IndexingError("transient", this.#faults.get(key)!);
    this.#unused.delete(key);
    return this.#answers.get(key);
  }

  fetch(read: StateRead): Hex | null {
    const key = readKey(read);
    this.request(read, false, key);
    return this.use(key) ?? null;
  }

  /** Asks without waiting. A read that fails matters only if a handler needs it. */
  request(read: StateRead, guessed: boolean, key = readKey(read)): void {
    if (this.#answers.has(key) || this.#faults.has(key) || this.#awaited.has(key)) return;
    if (guessed) this.#unused.add(key);
    this.#guessed += Number(guessed);
    this.#awaited.set(key, this.#next);
    this.#next.keys.push(key);
    if (this.#next.reads.push(read) === GROUP_SIZE) this.send();
  }

  /** Sends the requests that have not filled a group. */
  send(): void {
    if (!this.#next.reads.length) return;
    this.#next.ticket = this.#outside.startReads(this.#next.reads);
    this.#next = { keys: [], reads: [], ticket: null };
  }

  /** Waits for every request. A ticket does not outlast its step. */
  settle(): void {
    for (const group of this.#awaited.values()) this.#receive(group);
  }

  #receive(group: Group): void {
    if (group.ticket === null) this.send();
    if (this.#bytes > MAX_BYTES) this.#forget();
    this.#outside.finishReads(group.ticket!).forEach((answer, i) => {
      const key = group.keys[i]!;
      this.#awaited.delete(key);
      if (typeof answer === "object" && answer) return void this.#faults.set(key, answer.error);
      this.#answers.set(key, answer);
      this.#bytes += 100 + key.length + (answer?.length ?? 0);
    });
  }

  #forget(): void {
    this.#answers.clear();
    this.#bytes = 0;
  }
}
