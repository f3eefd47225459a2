import { Injectable } from "@nestjs/common";
import type { ProviderHealth } from "@sluice/chain";
import type { Chains } from "@sluice/platform";
import { InjectChains } from "../http/providers.ts";

const PING_PAUSE_MS = 4000;

type ReportedProvider = Pick<ProviderHealth, "label" | "healthy" | "lastError"> & { network: string };

/**
 * A worker knows only of the providers that it asks, so a spare one would stay "up" long after it has stopped
 * answering. This process therefore asks them all, but only while an admin is looking, since calls cost money.
 */
@Injectable()
export class ProviderChecks {
  #nextPingAt = 0;

  constructor(@InjectChains() private readonly chains: Chains) {}

  /** Does not wait for the answers: a later `correct` shows them. */
  ping(): void {
    if (Date.now() < this.#nextPingAt) return;
    this.#nextPingAt = Date.now() + PING_PAUSE_MS;
    for (const chain of this.chains.values()) void chain.ping?.();
  }

  /** Marks a provider as down if it does not answer this process. */
  correct<Reported extends ReportedProvider>(reported: Reported): Reported {
    const own = this.chains
      .get(reported.network)
      ?.health()
      .find(({ label }) => label === reported.label);
    return own && !own.healthy && reported.healthy
      ? { ...reported, healthy: false, lastError: own.lastError }
      : reported;
  }
}
