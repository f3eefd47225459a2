import type { ChainStep, ChainWatch, ScanRequest } from "@sluice/chain";

/** Blocks this near the head are not fetched ahead, so there is nothing to gain by asking for them early. */
const NEAR_HEAD = 250;

/** A watch's scan, whose next step can be looked at early. Undefined means that the scan has reached the head. */
export class OpenScan {
  readonly #watch: ChainWatch;
  readonly #head: number;
  /** Where a scan would begin that goes on after the last step taken. */
  #rest: ScanRequest;
  #steps: AsyncIterator<ChainStep> | null = null;
  #ended = new AbortController();
  #peeked: Promise<ChainStep | undefined> | null = null;

  constructor(watch: ChainWatch, request: ScanRequest, head: number) {
    this.#watch = watch;
    this.#rest = request;
    this.#head = head;
  }

  get #isNearHead(): boolean {
    return this.#rest.from > this.#head - NEAR_HEAD;
  }

  async next(): Promise<ChainStep | undefined> {
    const pending = this.#peeked ?? this.#fetch();
    this.#peeked = null;
    const step = await pending;
    if (step?.kind === "blocks") {
      this.#rest = { ...this.#rest, after: step.last, from: step.last.number + 1, cursor: step.cursor };
    }
    return step;
  }

  /** What `next` will give. Near the head it gives nothing. */
  async peek(): Promise<ChainStep | undefined> {
    if (this.#isNearHead) return undefined;
    this.#peeked ??= this.#fetch();
    return this.#peeked;
  }

  /** Drops what has been fetched ahead, so that it is fetched again. No `next` may be under way. */
  restart(): void {
    if (this.#isNearHead) return;
    this.close();
    this.#ended = new AbortController();
    this.#steps = null;
    this.#peeked = null;
  }

  close(): void {
    this.#ended.abort();
    this.#steps?.return?.().catch(() => {});
  }

  async #fetch(): Promise<ChainStep | undefined> {
    if (!this.#steps) {
      const signal = AbortSignal.any([this.#rest.signal, this.#ended.signal]);
      this.#steps = this.#watch.scan({ ...this.#rest, signal })[Symbol.asyncIterator]();
    }
    return (await this.#steps.next()).value;
  }
}
