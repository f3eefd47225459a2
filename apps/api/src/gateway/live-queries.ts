import type { Logger } from "@sluice/platform";
import type { PreparedRequest, QueryEngine } from "@sluice/query";
import { namespaceOf, type Shards } from "@sluice/store";
import type { QueryEndpoint } from "./gateway.ts";
import { LiveQuery, type AnswerListener } from "./live-query.ts";

/** The live queries of this process. Each shard's commits and reverts, announced by Postgres, wake those they concern. */
export class LiveQueries {
  readonly #shards: Shards;
  readonly #log: Logger;
  readonly #engine: QueryEngine;
  readonly #byKey = new Map<string, LiveQuery>();
  readonly #byNamespace = new Map<string, Set<LiveQuery>>();
  readonly #listening = new Map<string, () => void>();

  constructor(engine: QueryEngine, shards: Shards, log: Logger) {
    this.#engine = engine;
    this.#shards = shards;
    this.#log = log;
  }

  /** Returns the function that stops listening. */
  join(endpoint: QueryEndpoint, request: PreparedRequest, listener: AnswerListener): () => void {
    const key = `${endpoint.target.key} ${request.key}`;
    const namespaces = endpoint.admissions.map(({ deployment }) => namespaceOf(deployment.id));
    let live = this.#byKey.get(key);
    if (!live) {
      live = new LiveQuery(
        (signal) => this.#engine.execute(endpoint.target, request, signal),
        (err) => this.#log.warn({ err }, "A subscription will be retried"),
      );
      this.#byKey.set(key, live);
      for (const { deployment } of endpoint.admissions) this.#listen(deployment.shard);
      for (const namespace of namespaces)
        this.#byNamespace.set(namespace, (this.#byNamespace.get(namespace) ?? new Set()).add(live));
    }
    const joined = live;
    joined.add(listener);
    return () => {
      joined.remove(listener);
      if (!joined.ended || this.#byKey.get(key) !== joined) return;
      this.#byKey.delete(key);
      for (const namespace of namespaces) {
        const others = this.#byNamespace.get(namespace);
        if (others?.delete(joined) && others.size === 0) this.#byNamespace.delete(namespace);
      }
    };
  }

  close(): void {
    for (const stop of this.#listening.values()) stop();
  }

  #listen(shard: string): void {
    if (this.#listening.has(shard)) return;
    // Null comes with each new connection: whatever was announced before it may have been missed.
    const wake = (namespace: string | null): void => {
      for (const live of (namespace === null ? this.#byKey.values() : this.#byNamespace.get(namespace)) ?? [])
        live.refresh();
    };
    this.#listening.set(shard, this.#shards.get(shard).onProgress(wake));
  }
}
