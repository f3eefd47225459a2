import { limitError } from "@sluice/query";

/** How many of one tenant's reads may wait for their turn. */
export const MAX_WAITING = 2000;

interface Share {
  running: number;
  waiting: Set<() => void>;
}

/** Divides a shard's connections among tenants: none gets more than half, and a free one goes to whoever has fewest. */
export class FairShare {
  readonly #capacity: number;
  readonly #perTenant: number;
  readonly #shares = new Map<string, Share>();
  #running = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
    this.#perTenant = Math.ceil(capacity / 2);
  }

  async run<T>(tenant: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const share = this.#shares.get(tenant) ?? { running: 0, waiting: new Set() };
    this.#shares.set(tenant, share);
    try {
      if (this.#admits(share)) this.#take(share);
      else await this.#wait(share, signal);
      try {
        return await work();
      } finally {
        share.running--;
        this.#running--;
        this.#wakeNext();
      }
    } finally {
      if (share.running === 0 && share.waiting.size === 0) this.#shares.delete(tenant);
    }
  }

  #admits(share: Share): boolean {
    return this.#running < this.#capacity && share.running < this.#perTenant;
  }

  #take(share: Share): void {
    share.running++;
    this.#running++;
  }

  #wait(share: Share, signal: AbortSignal): Promise<void> {
    if (share.waiting.size >= MAX_WAITING) {
      throw limitError(
        `more than the limit of \`${MAX_WAITING}\` queries of this tenant are waiting; try again shortly`,
      );
    }
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal.removeEventListener("abort", leave);
        resolve();
      };
      const leave = (): void => {
        share.waiting.delete(start);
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
    this.#take(share);
    // To the back, so that tenants with equal shares take turns.
    this.#shares.delete(tenant);
    this.#shares.set(tenant, share);
    start();
  }
}
