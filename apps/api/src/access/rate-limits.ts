import { Inject, Injectable } from "@nestjs/common";
import { isLoopback, Platform } from "@sluice/platform";
import { LRUCache } from "lru-cache";
import { RateLimiterMemory, RateLimiterPostgres, RateLimiterRedis } from "rate-limiter-flexible";
import type { RateLimiterAbstract } from "rate-limiter-flexible";
import { ApiError } from "../http/api-error.ts";

/** A process takes this part of a limit from the shared counter at a time. */
const LEASE_SHARE = 1 / 50;
const MINUTE_SECONDS = 60;

/** A process's part of one minute of a limit. */
interface Lease {
  /** Below zero, queries have been let in on credit. */
  tokens: number;
  /** What the shared counter had left when it was last asked. */
  unclaimed: number;
  endsAt: number;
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
  /** A query may wait for Redis, but never for Postgres. */
  readonly #onCredit: boolean;

  constructor(@Inject(Platform) { redis, pool, settings }: Platform) {
    this.#proxied = Boolean(settings.PUBLIC_URL);
    this.#onCredit = !redis;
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
    for (;;) {
      const lease = this.#leaseOf(counter, perMinute);
      if (lease.tokens + lease.unclaimed <= 0) {
        throw tooMany(`queries: the limit is ${perMinute} a minute`, lease.endsAt - Date.now());
      }
      if (lease.tokens > 0 || this.#onCredit) {
        lease.tokens--;
        return this.#replenish(counter, lease, perMinute);
      }
      await this.#renew(counter, lease, perMinute, Math.ceil(perMinute * LEASE_SHARE));
    }
  }

  #leaseOf(counter: string, limit: number): Lease {
    let lease = this.#leases.get(counter);
    if (!lease || lease.endsAt <= Date.now()) {
      lease = { tokens: 0, unclaimed: limit, endsAt: Date.now() + MINUTE_SECONDS * 1000, renewal: null };
      this.#leases.set(counter, lease);
    }
    return lease;
  }

  /** Pays back the credit and stocks up, beside the query. A small limit is not stocked: others would lack it. */
  #replenish(counter: string, lease: Lease, limit: number): void {
    const stock = Math.floor(limit * LEASE_SHARE);
    if (lease.renewal || lease.unclaimed === 0 || lease.tokens >= stock / 2) return;
    this.#renew(counter, lease, limit, stock + Math.max(0, -lease.tokens)).then(
      () => this.#replenish(counter, lease, limit),
      // The next query asks again.
      () => {},
    );
  }

  #renew(counter: string, lease: Lease, limit: number, wanted: number): Promise<void> {
    return (lease.renewal ??= this.#counters
      .penalty(counter, wanted, { customDuration: MINUTE_SECONDS })
      .then(({ consumedPoints, msBeforeNext }) => {
        lease.tokens += Math.max(0, Math.min(wanted, limit - (consumedPoints - wanted)));
        lease.unclaimed = Math.max(0, limit - consumedPoints);
        lease.endsAt = Date.now() + msBeforeNext;
      })
      .finally(() => (lease.renewal = null)));
  }
}

function tooMany(what: string, waitMs: number): ApiError {
  const retryAfter = Math.max(1, Math.ceil(waitMs / 1000));
  return new ApiError("rate_limited", `Too many ${what}. Try again in ${retryAfter} s.`, { retryAfter });
}
