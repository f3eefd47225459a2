import { isLoopback, type Settings } from "@sluice/platform";
import type { Redis } from "ioredis";
import { LRUCache } from "lru-cache";
import type { Pool } from "pg";
import {
  RateLimiterMemory,
  RateLimiterPostgres,
  RateLimiterRedis,
  type RateLimiterAbstract,
} from "rate-limiter-flexible";
import { Refusal } from "./refusal.ts";

/** A process takes this part of a limit from the shared counter at a time. */
const ALLOTMENT_SHARE = 1 / 50;
const MINUTE_SECONDS = 60;

/** A process's part of one minute of a limit. */
interface Allotment {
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
export class RateLimits {
  readonly #counters: RateLimiterAbstract;
  readonly #allotments = new LRUCache<string, Allotment>({ max: 100_000 });
  readonly #proxied: boolean;
  /** A query may wait for Redis, but never for Postgres. */
  readonly #onCredit: boolean;

  constructor(pool: Pool, redis: Redis | null, settings: Pick<Settings, "PUBLIC_URL">) {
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

  /** The same for queries, without a round trip for each: tokens are allotted in blocks, ahead of need. */
  async spendQuery(name: string, perMinute: number): Promise<void> {
    const counter = `${name}:${perMinute}`;
    for (;;) {
      const allotment = this.#allotmentOf(counter, perMinute);
      if (allotment.tokens + allotment.unclaimed <= 0) {
        throw tooMany(`queries: the limit is ${perMinute} a minute`, allotment.endsAt - Date.now());
      }
      if (allotment.tokens > 0 || this.#onCredit) {
        allotment.tokens--;
        return this.#replenish(counter, allotment, perMinute);
      }
      await this.#renew(counter, allotment, perMinute, Math.ceil(perMinute * ALLOTMENT_SHARE));
    }
  }

  #allotmentOf(counter: string, limit: number): Allotment {
    let allotment = this.#allotments.get(counter);
    if (!allotment || allotment.endsAt <= Date.now()) {
      allotment = { tokens: 0, unclaimed: limit, endsAt: Date.now() + MINUTE_SECONDS * 1000, renewal: null };
      this.#allotments.set(counter, allotment);
    }
    return allotment;
  }

  /**
   * Takes tokens from the shared counter in the background: those spent on credit, and a stock for the next queries.
   * No stock is taken of a small limit, since other processes would then lack those tokens.
   */
  #replenish(counter: string, allotment: Allotment, limit: number): void {
    const stock = Math.floor(limit * ALLOTMENT_SHARE);
    if (allotment.renewal || allotment.unclaimed === 0 || allotment.tokens >= stock / 2) return;
    this.#renew(counter, allotment, limit, stock + Math.max(0, -allotment.tokens)).then(
      () => this.#replenish(counter, allotment, limit),
      // The next query asks again.
      () => {},
    );
  }

  #renew(counter: string, allotment: Allotment, limit: number, wanted: number): Promise<void> {
    allotment.renewal ??= this.#counters
      .penalty(counter, wanted, { customDuration: MINUTE_SECONDS })
      .then(({ consumedPoints, msBeforeNext }) => {
        allotment.tokens += Math.max(0, Math.min(wanted, limit - (consumedPoints - wanted)));
        allotment.unclaimed = Math.max(0, limit - consumedPoints);
        allotment.endsAt = Date.now() + msBeforeNext;
      })
      .finally(() => {
        allotment.renewal = null;
      });
    return allotment.renewal;
  }
}

function tooMany(what: string, waitMs: number): Refusal {
  const retryAfter = Math.max(1, Math.ceil(waitMs / 1000));
  return new Refusal("rate_limited", `Too many ${what}. Try again in ${retryAfter} s.`, { retryAfter });
}
