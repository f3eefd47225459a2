import { Inject, Injectable } from "@nestjs/common";
import { isLoopback, Platform } from "@sluice/platform";
import { LRUCache } from "lru-cache";
import { RateLimiterMemory, RateLimiterPostgres, RateLimiterRedis } from "rate-limiter-flexible";
import type { RateLimiterAbstract } from "rate-limiter-flexible";
import { ApiError } from "../http/api-error.ts";

/** A process takes this part of a limit from the shared counter at a time. */
const LEASE_SHARE = 1 / 50;

interface Lease {
  tokens: number;
  endsAt: number;
  /** Whether the shared counter has nothing left before `endsAt`. */
  exhausted: boolean;
  renewal: Promise<void> | null;
}

export interface Allowance {
  points: number;
  seconds: number;
  /** Completes "Too many ...". */
  of: string;
}

/** Counters that all API processes share, in Redis or else Postgres. While that is away, each counts alone. */
@Injectable()
export class RateLimits {
  readonly #counters: RateLimiterAbstract;
  readonly #leases = new LRUCache<string, Lease>({ max: 100_000 });

  readonly #proxied: boolean;

  constructor(@Inject(Platform) { redis, pool, settings }: Platform) {
    this.#proxied = Boolean(settings.PUBLIC_URL);
    // Each call brings its own limit and duration.
    const shared = { points: 0, duration: 60, keyPrefix: "rate" };
    const options = { ...shared, insuranceLimiter: new RateLimiterMemory(shared) };
    this.#counters = redis
      ? new RateLimiterRedis({ ...options, storeClient: redis })
      : new RateLimiterPostgres({
          ...options,
          storeClient: pool,
          storeType: "pool",
          schemaName: "control",
          tableName: "RateCounter",
          tableCreated: true,
        });
  }

  /** Counts an attempt, and refuses it if it is over the allowance. */
  async spend(name: string, { points, seconds, of }: Allowance, cost = 1): Promise<void> {
    const { consumedPoints, msBeforeNext } = await this.#counters.penalty(name, cost, { customDuration: seconds });
    if (consumedPoints > points) throw tooMany(of, msBeforeNext);
  }

  /** Counts by the caller's address. The operator's own machine is exempt, unless it is a proxy for everyone. */
  async spendByAddress(name: string, ip: string, allowance: Allowance, cost = 1): Promise<void> {
    if (this.#proxied || !isLoopback(ip)) await this.spend(`${name}:${ip}`, allowance, cost);
  }

  async forget(name: string): Promise<void> {
    await this.#counters.delete(name);
  }

  /** The same for queries, without a round trip for each: tokens are leased in blocks, ahead of need. */
  async spendQuery(name: string, perMinute: number): Promise<void> {
    const counter = `${name}:${perMinute}`;
    let lease = this.#leases.get(counter);
    if (!lease) this.#leases.set(counter, (lease = { tokens: 0, endsAt: 0, exhausted: false, renewal: null }));
    const size = Math.ceil(perMinute * LEASE_SHARE);
    for (;;) {
      const left = lease.endsAt - Date.now();
      if (left > 0 && lease.tokens > 0) break;
      if (left > 0 && lease.exhausted) throw tooMany(`queries: the limit is ${perMinute} a minute`, left);
      await this.#renew(counter, lease, size, perMinute);
    }
    lease.tokens--;
    // A failure here shows when the tokens run out and the renewal is awaited.
    if (size > 1 && lease.tokens < size / 2 && !lease.exhausted) {
      this.#renew(counter, lease, size, perMinute).catch(() => {});
    }
  }

  #renew(counter: string, lease: Lease, size: number, limit: number): Promise<void> {
    return (lease.renewal ??= this.#counters
      .penalty(counter, size, { customDuration: 60 })
      .then(({ consumedPoints, msBeforeNext }) => {
        const carried = lease.endsAt > Date.now() ? lease.tokens : 0;
        lease.tokens = carried + Math.max(0, Math.min(size, limit - (consumedPoints - size)));
        lease.endsAt = Date.now() + msBeforeNext;
        lease.exhausted = consumedPoints >= limit;
      })
      .finally(() => (lease.renewal = null)));
  }
}

function tooMany(what: string, waitMs: number): ApiError {
  const retryAfter = Math.max(1, Math.ceil(waitMs / 1000));
  return new ApiError("rate_limited", `Too many ${what}. Try again in ${retryAfter} s.`, { retryAfter });
}
