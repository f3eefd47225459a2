import { setTimeout as sleep } from "node:timers/promises";
import { IndexingError, type EvmBlock } from "@sluice/subgraph";
import type { ProviderPool } from "../rpc/provider-pool.ts";
import type { Provider } from "../rpc/provider.ts";
import { EvmClient } from "./evm-client.ts";
import { parseBlock } from "./parse-rpc.ts";

/** Standby providers are asked for their head this seldom, in polls. */
const STANDBY_INTERVAL = 10;
/** A provider this far behind another on the same branch loses the lead. */
const MAX_LAG_BLOCKS = 2;
/** A provider whose head has stood still this long loses the lead even to another branch. */
const STALLED_MS = 60_000;
/** A poll that takes longer goes on without the provider's answer. */
const POLL_PATIENCE_MS = 5000;

/**
 * Reads each new head once for a whole process. The head comes from one provider at a time, the first that keeps up,
 * so that a standby on a longer fork cannot pull deployments back and forth.
 */
export class HeadFollower {
  readonly #pool: ProviderPool;
  readonly #pollMs: number;
  readonly #listeners = new Set<(head: EvmBlock) => void>();
  readonly #tips = new Map<Provider, { block: EvmBlock; movedAt: number }>();
  readonly #subscribed = new Set<Provider>();
  #head: EvmBlock | null = null;
  #leader: Provider | null = null;
  #readAt = -Infinity;
  #polls = 0;
  #polling: Promise<EvmBlock> | null = null;
  #following: AbortController | null = null;

  constructor(pool: ProviderPool, pollMs: number) {
    this.#pool = pool;
    this.#pollMs = pollMs;
  }

  async head(): Promise<EvmBlock> {
    const freshMs = this.#following ? Math.max(3000, 3 * this.#pollMs) : this.#pollMs;
    return this.#head && performance.now() - this.#readAt < freshMs ? this.#head : this.refresh();
  }

  refresh(): Promise<EvmBlock> {
    return (this.#polling ??= this.#poll().finally(() => (this.#polling = null)));
  }

  listen(listener: (head: EvmBlock) => void): () => void {
    this.#listeners.add(listener);
    if (!this.#following) void this.#follow((this.#following = new AbortController()).signal);
    return () => {
      this.#listeners.delete(listener);
      if (!this.#listeners.size) this.close();
    };
  }

  close(): void {
    this.#following?.abort();
    this.#following = null;
  }

  async #follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      // A failure shows in the providers' health, and to whoever asks for the head.
      await this.refresh().catch(() => {});
      if (this.#leader) void this.#subscribe(this.#leader);
      await sleep(this.#pollMs, undefined, { signal }).catch(() => {});
    }
  }

  /** Polling goes on beside a subscription, which can fall silent without closing. */
  async #subscribe(provider: Provider): Promise<void> {
    if (!provider.announcesHeads || this.#subscribed.has(provider)) return;
    this.#subscribed.add(provider);
    const announced = (header: unknown): void => {
      if (provider !== this.#leader) return;
      // An announced header lacks fields that mappings see, so it only says which block to ask for.
      const fetchBlock = async (): Promise<void> => {
        const block = await new EvmClient(provider, { urgent: true }).knownBlock(parseBlock(header).hash);
        if (block.number >= (this.#head?.number ?? 0)) this.#accept(block, provider);
      };
      fetchBlock().catch(() => {});
    };
    await provider.announceHeads(announced).catch(() => {});
    await sleep(5000, undefined, { ref: false });
    this.#subscribed.delete(provider);
  }

  async #poll(): Promise<EvmBlock> {
    const { providers } = this.#pool;
    const before = this.#head;
    let chosen: [Provider, EvmBlock] | null = null;
    if (providers.length > 1) {
      const elect = this.#polls++ % STANDBY_INTERVAL === 0;
      const tip = !elect && this.#leader && (await this.#patientTip(this.#leader));
      chosen = tip && this.#leader ? [this.#leader, tip] : await this.#elect();
    }
    const [provider, block] = chosen ?? (await this.#pool.run(async (next) => [next, await this.#tip(next)] as const));
    this.#readAt = performance.now();
    // An announcement that came meanwhile is newer than this answer.
    if (this.#head === before && (await this.#supersedes(block, provider))) this.#accept(block, provider);
    this.#leader = provider;
    if (!this.#head) throw new IndexingError("transient", "no provider has given a head yet");
    return this.#head;
  }

  async #elect(): Promise<[Provider, EvmBlock] | null> {
    const { providers } = this.#pool;
    const tips = await Promise.all(providers.map((provider) => this.#patientTip(provider)));
    let best: [Provider, EvmBlock] | null = null;
    for (const [index, provider] of providers.entries()) {
      const tip = tips[index];
      if (!tip) continue;
      if (best) {
        const stillMs = performance.now() - (this.#tips.get(best[0])?.movedAt ?? 0);
        const ahead = tip.number - best[1].number;
        const lags = ahead > MAX_LAG_BLOCKS || (ahead > 0 && stillMs > 2 * STANDBY_INTERVAL * this.#pollMs);
        if (!lags || (stillMs < STALLED_MS && !(await this.#hasOnChain(provider, best[1])))) continue;
      }
      best = [provider, tip];
    }
    return best;
  }

  /** A lower head is a reorg only if it is not simply an older block of the known chain, as a lagging node gives. */
  async #supersedes(block: EvmBlock, provider: Provider): Promise<boolean> {
    const head = this.#head;
    if (!head || block.number > head.number) return true;
    if (block.hash === head.hash || block.hash === head.parentHash) return false;
    this.#pool.doubt(provider);
    await this.#pool.admit(provider);
    return block.number === head.number || !(await this.#hasOnChain(provider, head));
  }

  #hasOnChain(provider: Provider, block: EvmBlock): Promise<boolean> {
    return new EvmClient(provider, { urgent: true }).confirm(block).then(
      () => true,
      () => false,
    );
  }

  #patientTip(provider: Provider): Promise<EvmBlock | null> {
    const tip = this.#pool.admit(provider).then(() => this.#tip(provider));
    return Promise.race([tip.catch(() => null), sleep(POLL_PATIENCE_MS, null, { ref: false })]);
  }

  async #tip(provider: Provider): Promise<EvmBlock> {
    const block = await new EvmClient(provider, { urgent: true }).knownBlock("latest").catch((error: unknown) => {
      this.#pool.doubt(provider);
      throw error;
    });
    provider.head = block.number;
    if (this.#tips.get(provider)?.block.hash !== block.hash)
      this.#tips.set(provider, { block, movedAt: performance.now() });
    return block;
  }

  #accept(block: EvmBlock, provider: Provider): void {
    if (block.hash === this.#head?.hash) return;
    this.#head = block;
    provider.head = block.number;
    for (const listener of this.#listeners) listener(block);
  }
}
