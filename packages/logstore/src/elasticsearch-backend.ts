import type { Client, estypes } from "@elastic/elasticsearch";
import type { LogBackend, LogRecord, WriteOutcome } from "./log-backend.ts";
import { type LogEntry, type LogSource, storedEntry } from "./log-entry.ts";
import { type LogQuery, foldCase } from "./log-query.ts";
import type { ElasticsearchConfig } from "./settings.ts";

const FORMAT = 1;
/** Well inside `index.max_result_window`; later pages follow with `search_after`. */
const PAGE_SIZE = 1000;
/** Lucene refuses a long wildcard pattern as too complex. The store checks the rest. */
const PATTERN_LENGTH = 64;

const MAPPINGS: estypes.MappingTypeMapping = {
  dynamic: false,
  _meta: { sluiceFormat: FORMAT },
  properties: {
    tenant: { type: "keyword" },
    subgraphId: { type: "keyword" },
    timestamp: { type: "date_nanos" },
    level: { type: "keyword" },
    text: { type: "text" },
    folded: { type: "keyword", doc_values: false },
  },
};

export class ElasticsearchBackend implements LogBackend {
  readonly #config: ElasticsearchConfig;
  #client: Promise<Client> | undefined;

  constructor(config: ElasticsearchConfig) {
    this.#config = config;
  }

  async write(records: LogRecord[]): Promise<WriteOutcome> {
    const client = await this.#connect();
    await this.#ensureIndex(client);
    const { items } = await client.bulk({
      index: this.#config.index,
      operations: records.flatMap(({ source: { tenant }, entry }) => [
        { create: { _id: `${tenant}/${entry.id}` } },
        { ...entry, tenant, folded: foldCase(entry.text) },
      ]),
    });
    const outcome: WriteOutcome = { retry: [], rejected: [] };
    for (const [position, record] of records.entries()) {
      const { status = 500, error } = items[position]?.create ?? {};
      // A conflict means that an earlier attempt arrived after all.
      if (status < 300 || status === 409) continue;
      const lasting = status === 400 && error?.type !== "index_closed_exception";
      outcome[lasting ? "rejected" : "retry"].push(record);
      outcome.cause = `Elasticsearch answered ${status}: ${error?.reason}`;
    }
    return outcome;
  }

  async *scan({ tenant, subgraphId }: LogSource, query: LogQuery): AsyncGenerator<LogEntry> {
    const filter: estypes.QueryDslQueryContainer[] = [{ term: { tenant } }, { term: { subgraphId } }];
    if (query.level) filter.push({ term: { level: query.level } });
    if (query.from) filter.push({ range: { timestamp: { gte: query.from } } });
    if (query.to) filter.push({ range: { timestamp: { lte: query.to } } });
    if (query.search) {
      const literal = [...query.search].slice(0, PATTERN_LENGTH).join("");
      filter.push({ wildcard: { folded: `*${literal.replace(/[\\*?]/g, "\\$&")}*` } });
    }
    const size = Math.min(PAGE_SIZE, Math.max(100, query.skip + query.first));
    for await (const hits of this.#pages(filter, query.descending ? "desc" : "asc", size)) {
      for (const hit of hits) yield storedEntry.parse(hit._source);
    }
  }

  // `_delete_by_query` is a module that not every distribution has.
  async removeTenant(tenant: string): Promise<void> {
    const client = await this.#connect();
    const { index } = this.#config;
    await client.indices.refresh({ index, ignore_unavailable: true });
    for await (const hits of this.#pages([{ term: { tenant } }], "asc", PAGE_SIZE)) {
      const operations = hits.map(({ _id }) => ({ delete: { _id } }));
      const { errors } = await client.bulk({ index, operations, refresh: true });
      if (errors) throw new Error("Elasticsearch did not delete every log line");
    }
  }

  async ping(): Promise<void> {
    await this.#ensureIndex(await this.#connect());
  }

  async close(): Promise<void> {
    await (await this.#client)?.close();
  }

  async *#pages(
    filter: estypes.QueryDslQueryContainer[],
    order: estypes.SortOrder,
    size: number,
  ): AsyncGenerator<estypes.SearchHit[]> {
    const client = await this.#connect();
    let after: estypes.SortResults | undefined;
    do {
      const { hits } = await client.search({
        index: this.#config.index,
        ignore_unavailable: true,
        allow_partial_search_results: false,
        track_total_hits: false,
        query: { bool: { filter } },
        // As a number, the sort value would lose its last digits in JSON.
        sort: [{ timestamp: { order, format: "strict_date_optional_time_nanos" } }],
        search_after: after,
        size,
      });
      if (hits.hits.length > 0) yield hits.hits;
      after = hits.hits[size - 1]?.sort;
    } while (after);
  }

  /** Checked for each batch: were the index deleted, a write would make a new one with guessed field types. */
  async #ensureIndex(client: Client): Promise<void> {
    const { index } = this.#config;
    const found = Object.values(await client.indices.getMapping({ index, ignore_unavailable: true }));
    if (found.length === 0) {
      await client.indices.create({ index, mappings: MAPPINGS }).catch((error: Error) => {
        if (!error.message.includes("resource_already_exists_exception")) throw error;
      });
    } else if (found.some(({ mappings }) => mappings._meta?.sluiceFormat !== FORMAT)) {
      throw new Error(`The index "${index}" has another format; set GRAPH_LOG_STORE_ELASTICSEARCH_INDEX to a new name`);
    }
  }

  // The client is large, so only a process that uses it loads it.
  #connect(): Promise<Client> {
    const { url, user, password = "" } = this.#config;
    const auth = user === undefined ? undefined : { username: user, password };
    this.#client ??= import("@elastic/elasticsearch").then(
      ({ Client }) => new Client({ node: url, auth, requestTimeout: 10_000, maxRetries: 0, enableMetaHeader: false }),
    );
    return this.#client;
  }
}
