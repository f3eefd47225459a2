import { describe, expect, it, onTestFinished } from "vitest";
import { LOG_STORE_FLAGS, LogStoreUnavailableError, logStoreSettings, openLogStore } from "./index.ts";
import { startLoki } from "./test/loki-stand-in.ts";

const source = { tenant: "t", subgraphId: "QmA" };
const info = (text) => ({ level: "info", text });

async function open(options = {}) {
  const loki = await startLoki({ maxRangeHours: 721n });
  const store = openLogStore({ backend: "loki", url: loki.url, tenantId: "t" }, options);
  onTestFinished(() => store.close().then(loki.stop));
  const texts = async (query = {}, of = source) =>
    (await store.query(of, { first: 1000, orderDirection: "asc", ...query })).map(({ text }) => text);
  return { loki, store, texts };
}

describe("the log store", () => {
  it("buffers while the backend is away, keeps room for errors, and reports what overflowed", async () => {
    const { loki, store, texts } = await open({ bufferBytes: 4100 });
    await loki.stop();
    for (let n = 0; n < 25; n++) store.write(source, info(`${n}`));
    store.write(source, { level: "error", text: "failed" });
    await store.flush();
    await expect(texts()).rejects.toThrow(LogStoreUnavailableError);
    expect(store.stats).toMatchObject({ written: 0, buffered: 11, dropped: { overflow: 15 } });

    await loki.start();
    await store.flush();
    expect(await texts()).toEqual([..."0123456789", "failed", expect.stringMatching(/buffer was full, dropped: 15$/)]);
  });

  it("sends again after a rate limit or blocked ingestion, but not after a refusal", async () => {
    const { loki, store, texts } = await open();
    loki.faults.push(429, 260, 503);
    store.write(source, info("kept"));
    await expect.poll(() => store.flush().then(() => texts()), { timeout: 60_000 }).toEqual(["kept"]);
    loki.faults.push(400);
    store.write(source, info("refused"));
    await store.flush();
    expect(await texts()).toEqual(["kept", expect.stringMatching(/refused a batch.*dropped: 1$/)]);
  });

  it("limits a flood to its own deployment, and still takes that deployment's failure", async () => {
    const { store, texts } = await open();
    const neighbour = { tenant: "t", subgraphId: "QmB" };
    while (store.stats.dropped.flood < 1000) store.write(source, info("x".repeat(8000)));
    store.write(source, { level: "critical", text: "failed" });
    store.write(neighbour, info("quiet"));
    await store.flush();
    expect(await texts({ level: "critical" })).toEqual(["failed"]);
    expect(await texts({ level: "warning" })).toEqual([expect.stringMatching(/faster than its limit, dropped: 1000$/)]);
    expect(await texts({}, neighbour)).toEqual(["quiet"]);
  });

  it("stores nothing when disabled, and still echoes", async () => {
    const echoed = [];
    const store = openLogStore({ backend: "disabled" }, { echo: (_source, entry) => echoed.push(entry.text) });
    store.write(source, info("hello"));
    await store.flush();
    expect(await store.query(source, {})).toEqual([]);
    expect(echoed).toEqual(["hello"]);
  });
});

describe("logStoreSettings", () => {
  const read = (variables) =>
    logStoreSettings(
      Object.fromEntries(Object.entries(variables).map(([name, value]) => [`GRAPH_LOG_STORE_${name}`, value])),
      "data/logs",
    );

  it("defaults to files, and reads each backend's variables", () => {
    expect(read({ BACKEND: "" })).toEqual({ backend: "file", dir: "data/logs", maxSize: 104857600, retentionDays: 30 });
    expect(read({ BACKEND: "Elasticsearch ", ELASTICSEARCH_URL: "http://es:9200", ELASTICSEARCH_USER: "u" })).toEqual({
      backend: "elasticsearch",
      url: "http://es:9200",
      user: "u",
      index: "subgraph",
    });
    expect(LOG_STORE_FLAGS).toContainEqual(
      expect.objectContaining({ flag: "--log-store-loki-tenant-id", variable: "GRAPH_LOG_STORE_LOKI_TENANT_ID" }),
    );
  });

  it.each([
    ["GRAPH_LOG_STORE_BACKEND must be file,", { BACKEND: "s3" }],
    ["GRAPH_LOG_STORE_LOKI_URL must be set", { BACKEND: "loki" }],
    ["GRAPH_LOG_STORE_FILE_MAX_SIZE must be a whole number", { FILE_MAX_SIZE: "100MB" }],
    ["GRAPH_LOG_STORE_LOKI_TENANT_ID must be", { BACKEND: "loki", LOKI_URL: "http://loki", LOKI_TENANT_ID: "a|b" }],
  ])("refuses with: %s", (message, variables) => {
    expect(() => read(variables)).toThrow(message);
  });
});
