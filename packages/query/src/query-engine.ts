import type { GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import { type Answer, refusalOf } from "./execute/answer.ts";
import { QUERY_LIMITS } from "./limits.ts";
import { limitError } from "./query-error.ts";
import type { QueryTarget, Versioned } from "./execute/query-target.ts";
import type { QueryRequest } from "./request/operation.ts";
import { type PreparedRequest, RequestCache } from "./request/request-cache.ts";
import { SharedRun } from "./shared-run.ts";

const ENTRY_OVERHEAD = 400;

const REQUEST_TIME_LIMIT = {
  ms: QUERY_LIMITS.requestMs,
  error: (): Error => limitError(`Query timed out: a request may take ${QUERY_LIMITS.requestMs / 1000} s`),
};

/**
 * Answers GraphQL requests. An answer is reused, from the cache or from an identical request in flight, only after the
 * store has confirmed that the deployment is still in the state which it was read from. So it is never stale.
 */
export class QueryEngine {
  readonly stats = { executed: 0, cached: 0, merged: 0 };
  readonly #requests = new RequestCache();
  readonly #answers: LRUCache<string, Versioned> | null;
  readonly #running = new Map<string, SharedRun<Versioned>>();

  /** With `cacheBytes` 0, every request is executed. */
  constructor({ cacheBytes }: { cacheBytes: number }) {
    const sizeCalculation = ({ answer }: Versioned): number => answer.json.length + ENTRY_OVERHEAD;
    const maxEntrySize = Math.ceil(cacheBytes / 8);
    this.#answers = cacheBytes > 0 ? new LRUCache({ maxSize: cacheBytes, maxEntrySize, sizeCalculation }) : null;
  }

  /** Throws what `refusalOf` turns into an answer. */
  prepare(schema: GraphQLSchema, request: QueryRequest): PreparedRequest {
    return this.#requests.prepare(schema, request);
  }

  /** Rejects only if the store fails or `signal` is aborted. */
  async execute(target: QueryTarget, request: PreparedRequest, signal: AbortSignal): Promise<Answer> {
    const answers = this.#answers;
    const start = (): SharedRun<Versioned> =>
      new SharedRun((own) => this.#run(target, request, own), REQUEST_TIME_LIMIT);
    if (!answers || request.readsLogs) return (await start().join(signal)).answer;

    const key = `${target.key} ${request.key}`;
    if (answers.has(key) || this.#running.has(key)) {
      const version = await target.version(request);
      // A run that began before this request may have read an older state; the next one cannot have.
      for (const earlier of [true, false]) {
        const cached = answers.get(key);
        if (cached?.version === version) return this.#count("cached", cached.answer);
        const running = this.#running.get(key);
        if (!running || running.cancelled) break;
        const shared = await running.join(signal);
        if (shared.version === version || !earlier) return this.#count("merged", shared.answer);
      }
    }
    const run = start();
    this.#running.set(key, run);
    try {
      const result = await run.join(signal);
      if (result.version !== null && result.answer.attestable) answers.set(key, result);
      return result.answer;
    } finally {
      if (this.#running.get(key) === run) this.#running.delete(key);
    }
  }

  #count(way: "cached" | "merged", answer: Answer): Answer {
    this.stats[way]++;
    return answer;
  }

  async #run(target: QueryTarget, request: PreparedRequest, signal: AbortSignal): Promise<Versioned> {
    this.stats.executed++;
    try {
      return await target.run(request, signal);
    } catch (error) {
      return { answer: refusalOf(error), version: null };
    }
  }
}
