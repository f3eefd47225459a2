import { fail } from "./errors.ts";
import type { HostTimes } from "./host-times.ts";
import type { MappingLimits } from "./limits.ts";

export interface InvokeOptions {
  /** Called every few milliseconds of a long handler. What it throws leaves `invoke` unchanged. */
  checkCancelled?(): void;
  /** A running total of the time spent waiting in the host, which is not charged to the handler. */
  waitedMs?(): number;
  /** Running totals, to which the handler's share is added. */
  times?: HostTimes;
}

/** About a millisecond of WASM. Most handlers end sooner, and never read the clock. */
const GAS_BETWEEN_CHECKS = 10_000_000_000;
/** A longer gap between two checks means that the process was suspended, which is not the handler's doing. */
const LONGEST_GAP_MS = 5000;
const MIB = 1024 * 1024;

/** What one run of a handler has used. The callbacks of `ipfs.map` have their own gas and compute time. */
export class HandlerBudget {
  gas = 0;
  readonly #limits: MappingLimits;
  readonly #options: InvokeOptions;
  readonly #handler: HandlerBudget;
  #checkAt: number;
  #computeMs = 0;
  #lastCheck: number | null = null;
  #ipfsMs = 0;
  #ipfsSince: number | null = null;
  #writeBytes = 0;
  #logBytes = 0;

  constructor(limits: MappingLimits, options: InvokeOptions, handler?: HandlerBudget) {
    this.#limits = limits;
    this.#options = options;
    this.#handler = handler ?? this;
    this.#checkAt = Math.min(GAS_BETWEEN_CHECKS, limits.gas);
  }

  get times(): HostTimes | undefined {
    return this.#options.times;
  }

  forCallback(): HandlerBudget {
    return new HandlerBudget(this.#limits, this.#options, this.#handler);
  }

  charge(gas: number): void {
    this.gas += gas;
    if (this.gas < this.#checkAt) return;
    if (this.gas >= this.#limits.gas) fail(`Gas limit exceeded. Used: ${BigInt(this.gas)}`);
    this.#checkAt = Math.min(this.gas + GAS_BETWEEN_CHECKS, this.#limits.gas);
    this.checkTime();
  }

  checkTime(): void {
    this.checkIpfsTime();
    const now = this.#busyClock();
    this.#computeMs += Math.min(Math.max(now - (this.#lastCheck ?? now), 0), LONGEST_GAP_MS);
    this.#lastCheck = now;
    const { computeMs } = this.#limits;
    if (this.#computeMs > computeMs) {
      fail(`The handler hit the timeout of ${computeMs / 1000} seconds. Look for an endless loop`, "unrecoverable");
    }
  }

  checkIpfsTime(): void {
    this.#options.checkCancelled?.();
    if (this.ipfsMsLeft <= 0) {
      fail(`The handler hit the timeout of ${this.#limits.ipfsMs / 1000} seconds for \`ipfs\` calls`, "unrecoverable");
    }
  }

  get ipfsMsLeft(): number {
    const handler = this.#handler;
    const running = handler.#ipfsSince === null ? 0 : performance.now() - handler.#ipfsSince;
    return this.#limits.ipfsMs - handler.#ipfsMs - running;
  }

  /** Runs `work` on the IPFS clock in place of the compute clock. */
  onIpfsClock<T>(work: () => T): T {
    this.checkTime();
    const started = performance.now();
    // A callback runs within its handler's `ipfs.map`, whose clock is running already.
    if (this.#handler === this) this.#ipfsSince = started;
    const result = work();
    this.#ipfsSince = null;
    this.#ipfsMs += performance.now() - started;
    this.#lastCheck = null;
    this.checkTime();
    return result;
  }

  countWrite(bytes: number): void {
    const { writeBytes } = this.#limits;
    this.#handler.#writeBytes += bytes;
    if (this.#handler.#writeBytes > writeBytes) {
      fail(`The handler wrote more than ${writeBytes / MIB} MiB of entities and data sources`);
    }
  }

  countLog(bytes: number): void {
    const { logBytes } = this.#limits;
    this.#handler.#logBytes += bytes;
    if (this.#handler.#logBytes > logBytes) fail(`The handler logged more than ${logBytes / MIB} MiB`);
  }

  #busyClock(): number {
    return performance.now() - (this.#options.waitedMs?.() ?? 0);
  }
}
