import type { StateRead } from "@sluice/chain";
import { IndexingError, type Hex } from "@sluice/subgraph";
import type { MainThread, Pending, StateAnswer } from "../../protocol/requests.ts";

const MAX_BYTES = 64 * 2 ** 20;
/** Reads leave in groups of this many, so that the first answers are there before the last are asked for. */
const GROUP_SIZE = 200;

export function readKey(read: StateRead): string {
  return `${read.block.number} ${read.address} ${read.kind === "call" ? read.data : read.kind}`;
}

interface Group {
  keys: string[];
  reads: StateRead[];
  /** Null until the group is sent. */
  answers: Pending<StateAnswer[]> | null;
}

/** The answers of contracts for the blocks of one batch, within which a number names one block. */
export class StateReads {
  readonly #mainThread: MainThread;
  readonly #answers = new Map<string, Hex | null>();
  /** Reads that the providers have failed, after all their tries. */
  readonly #faults = new Map<string, string>();
  readonly #awaited = new Map<string, Group>();
  readonly #unused = new Set<string>();
  #next: Group = { keys: [], reads: [], answers: null };
  #guessed = 0;
  #bytes = 0;

  constructor(mainThread: MainThread) {
    this.#mainThread = mainThread;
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
    this.#next.reads.push(read);
    if (this.#next.reads.length === GROUP_SIZE) this.send();
  }

  /** Sends the requests that have not filled a group. */
  send(): void {
    if (!this.#next.reads.length) return;
    this.#next.answers = this.#mainThread.start("readState", this.#next.reads);
    this.#next = { keys: [], reads: [], answers: null };
  }

  waitForAll(): void {
    for (const group of this.#awaited.values()) this.#receive(group);
  }

  #receive(group: Group): void {
    if (!group.answers) this.send();
    if (this.#bytes > MAX_BYTES) this.#forget();
    group.answers!.wait().forEach((answer, i) => {
      const key = group.keys[i]!;
      this.#awaited.delete(key);
      if (typeof answer === "object" && answer) {
        this.#faults.set(key, answer.error);
        return;
      }
      this.#answers.set(key, answer);
      this.#bytes += 100 + key.length + (answer?.length ?? 0);
    });
  }

  #forget(): void {
    this.#answers.clear();
    this.#bytes = 0;
  }
}
