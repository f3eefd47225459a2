/** Runs a bounded number of tasks at once. Tenants take turns, however many tasks each has waiting. */
export class FairLane {
  /** In the order of their turns. */
  readonly #waiting = new Map<string, Set<() => void>>();
  #free: number;

  constructor(slots: number) {
    this.#free = slots;
  }

  /** Whether a further task would have to wait. */
  get full(): boolean {
    return this.#free === 0;
  }

  /** A task that calls `stepAside` goes on without its slot. */
  async run<T>(tenant: string, signal: AbortSignal, task: (stepAside: () => void) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.#free > 0) this.#free--;
    else await this.#turn(tenant, signal);
    let holding = true;
    const stepAside = (): void => {
      if (holding) this.#passOn();
      holding = false;
    };
    try {
      return await task(stepAside);
    } finally {
      stepAside();
    }
  }

  #turn(tenant: string, signal: AbortSignal): Promise<void> {
    const queue = this.#waiting.get(tenant) ?? new Set();
    this.#waiting.set(tenant, queue);
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal.removeEventListener("abort", giveUp);
        resolve();
      };
      const giveUp = (): void => {
        queue.delete(start);
        if (queue.size === 0) this.#waiting.delete(tenant);
        reject(signal.reason);
      };
      queue.add(start);
      signal.addEventListener("abort", giveUp);
    });
  }

  #passOn(): void {
    const [next] = this.#waiting;
    if (!next) return void this.#free++;
    const [tenant, queue] = next;
    const [start] = queue;
    this.#waiting.delete(tenant);
    if (start) queue.delete(start);
    if (queue.size > 0) this.#waiting.set(tenant, queue);
    start?.();
  }
}
