import { TIMED_EVERY } from "./wasm/prices.ts";

/** The parts of handlers' time that are not their own code. Both are estimated from a sample of the calls. */
export interface HostTimes {
  /** `bigInt.*`, `bigDecimal.*`, and their conversions to and from text. */
  arithmeticMs: number;
  /** Copying entities into and out of the guest's memory. */
  copyingMs: number;
}

/** A sample that took longer was descheduled or met a garbage collection, which would count TIMED_EVERY times. */
const LONGEST_SAMPLE_MS = 0.2;

/** Times one call in many, since reading the clock costs about as much as an addition. */
export class Sampler {
  readonly #line: keyof HostTimes;
  #untilTimed = 0;
  #before = 0;
  #started = 0;

  constructor(line: keyof HostTimes) {
    this.#line = line;
  }

  /** Gives true if this call is timed, and must then be followed by `stop`. */
  start(): boolean {
    if (this.#untilTimed-- > 0) return false;
    this.#untilTimed = TIMED_EVERY - 1;
    this.read();
    this.read();
    return true;
  }

  /** Two readings in a row start a timed call. The time between them is the clock's own cost. */
  read(): void {
    this.#before = this.#started;
    this.#started = performance.now();
  }

  stop(times: HostTimes | undefined): void {
    const ms = performance.now() - this.#started - (this.#started - this.#before);
    if (times) times[this.#line] += TIMED_EVERY * Math.min(Math.max(ms, 0), LONGEST_SAMPLE_MS);
  }
}
