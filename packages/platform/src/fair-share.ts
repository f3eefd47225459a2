interface Share {
  running: number;
  waiting: Set<() => void>;
}

/** Divides a number of slots among tenants. A free one goes to whoever has fewest, and equals take turns. */
export class FairShare {
  readonly #slots: number;
  readonly #perTenant: number;
  /** Those that wait are in the order of their turns. */
  readonly #shares = new Map<string, Share>();
  #running = 0;

  constructor(slots: number, { perTenant = slots } = {}) {
    this.#slots = slots;
    this.#perTenant = perTenant;
  }

  /** Whether a further task would have to wait. */
  get full(): boolean {
    return this.#running === this.#slots;
  }

  waiting(tenant: string): number {
    return this.#shares.get(tenant)?.waiting.size ?? 0;
  }

  /** A task may call `releaseSlot` to free its slot for others, and go on without one. */
  async run<T>(tenant: string, signal: AbortSignal, task: (releaseSlot: () => void) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const share = this.#shares.get(tenant) ?? { running: 0, waiting: new Set() };
    this.#shares.set(tenant, share);
    if (this.#admits(share)) this.#count(share, 1);
    else await this.#wait(tenant, share, signal);
    let holding = true;
    const releaseSlot = (): void => {
      if (!holding) return;
      holding = false;
      this.#count(share, -1);
      this.#forgetIfIdle(tenant, share);
      this.#wakeNext();
    };
    try {
      return await task(releaseSlot);
    } finally {
      releaseSlot();
    }
  }

  #admits(share: Share): boolean {
    return !this.full && share.running < this.#perTenant;
  }

  #count(share: Share, change: number): void {
    share.running += change;
    this.#running += change;
  }

  #forgetIfIdle(tenant: string, { running, waiting }: Share): void {
    if (running + waiting.size === 0) this.#shares.delete(tenant);
  }

  #wait(tenant: string, share: Share, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal.removeEventListener("abort", leave);
        resolve();
      };
      const leave = (): void => {
        share.waiting.delete(start);
        this.#forgetIfIdle(tenant, share);
        reject(signal.reason);
      };
      share.waiting.add(start);
      signal.addEventListener("abort", leave);
    });
  }

  #wakeNext(): void {
    let next: [string, Share] | undefined;
    for (const entry of this.#shares) {
      const [, share] = entry;
      if (share.waiting.size > 0 && this.#admits(share) && (!next || share.running < next[1].running)) next = entry;
    }
    const start = next?.[1].waiting.values().next().value;
    if (!next || !start) return;
    const [tenant, share] = next;
    share.waiting.delete(start);
    this.#count(share, 1);
    this.#shares.delete(tenant);
    this.#shares.set(tenant, share);
    start();
  }
}
