import { randomUUID } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { openLogStore } from "./index.ts";
import { hasElasticsearch, startElasticsearch } from "./test/elasticsearch.ts";
import { startLoki } from "./test/loki-stand-in.ts";

const { TEST_LOKI_URL, TEST_ELASTICSEARCH_URL } = process.env;
const given = (url) => url && { url, stop() {} };

const BACKENDS = {
  async file() {
    const dir = await mkdtemp(join(tmpdir(), "sluice-logs-"));
    return { config: { dir, maxSize: 2 ** 20, retentionDays: 30 }, stop: () => rm(dir, { recursive: true }) };
  },
  async elasticsearch() {
    const { url, stop } = given(TEST_ELASTICSEARCH_URL) ?? (await startElasticsearch());
    return { config: { url, index: `test-${randomUUID()}` }, stop };
  },
  async loki() {
    const { url, stop } = given(TEST_LOKI_URL) ?? (await startLoki());
    return { config: { url, tenantId: "sluice-test" }, stop };
  },
};

for (const [backend, start] of Object.entries(BACKENDS)) {
  const absent = backend === "elasticsearch" && !hasElasticsearch && !TEST_ELASTICSEARCH_URL;

  describe.skipIf(absent)(`the ${backend} log store${absent ? " (needs TEST_ELASTICSEARCH_ZIP and Java)" : ""}`, () => {
    let server, store;
    beforeAll(async () => {
      server = await start();
      store = openLogStore({ backend, ...server.config });
    });
    afterAll(async () => {
      await store?.close();
      await server?.stop();
    });

    const texts = async (source, query = {}) => (await store.query(source, query)).map(({ text }) => text);
    const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

    async function logged(lines, source = { tenant: randomUUID(), subgraphId: "QmSame" }) {
      const all = lines.map((line) => (typeof line === "string" ? { level: "info", text: line } : line));
      for (const line of all) store.write(source, line);
      await store.flush();
      await eventually(async () => expect((await texts(source, { first: 1 }))[0]).toContain(all.at(-1).text));
      return source;
    }

    it("is empty before the first line", async () => {
      expect(await texts({ tenant: "nobody", subgraphId: "QmSame" })).toEqual([]);
      await store.ping();
    });

    it("keeps every field of a line", async () => {
      const meta = { module: "src/mapping.ts", line: 42, column: 10 };
      const source = await logged([{ level: "error", text: "Failed", arguments: { block: 7n, none: null }, meta }]);
      const [entry] = await store.query(source, {});
      expect(entry).toEqual({
        id: `QmSame-${entry.timestamp}`,
        subgraphId: "QmSame",
        timestamp: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z$/),
        level: "error",
        text: "Failed, block: 7",
        arguments: [{ key: "block", value: "7" }],
        meta,
      });
    });

    it("filters by level and by a time range that includes both ends", async () => {
      const source = await logged(["a", { level: "warning", text: "b" }, "c", "d"]);
      const [, b, c] = await store.query(source, { orderDirection: "asc" });
      expect(await texts(source, { level: "WARNING" })).toEqual(["b"]);
      expect(await texts(source, { from: b.timestamp, to: c.timestamp })).toEqual(["c", "b"]);
      expect(await texts(source, { from: c.timestamp, orderDirection: "asc" })).toEqual(["c", "d"]);
      expect(await texts(source, { from: "1970-01-01", to: "9999-01-01" })).toEqual(["d", "c", "b", "a"]);
      expect(await texts(source, { to: "2001-01-01" })).toEqual([]);
      expect(await texts(source, { from: c.timestamp, to: b.timestamp })).toEqual([]);
    });

    it("pages to the largest skip, in both directions", async () => {
      const lines = Array.from({ length: 11_500 }, (_, n) => `line ${n}`);
      const source = await logged(lines);
      const deepest = { skip: 10_000, first: 1000 };
      expect(await texts(source)).toEqual(lines.slice(-100).reverse());
      expect(await texts(source, { ...deepest, orderDirection: "asc" })).toEqual(lines.slice(10_000, 11_000));
      expect(await texts(source, deepest)).toEqual(lines.slice(500, 1500).reverse());
      expect(await texts(source, { search: "LINE 1149", skip: 9 })).toEqual(["line 11490", "line 1149"]);
      expect(await texts(source, { first: 0 })).toEqual([]);
      await expect(texts(source, { first: 1001 })).rejects.toThrow("`first` must be between 0 and 1000");
      await expect(texts(source, { skip: 10_001 })).rejects.toThrow("`skip` must be between 0 and 10000");
    });

    it("searches for a literal, in either letter case", async () => {
      const needles = [
        '"Quoted"',
        "C:\\dir\\",
        "a*b",
        "a?b",
        "x|y",
        "{k=`v`}",
        ".+",
        "Größe",
        "ΟΔΟΣ",
        "日本語",
        "1\n2",
      ];
      const long = "ab".repeat(500);
      const source = await logged([...needles, long, "aXb x y timestamp 12"].map((needle) => `<${needle}>`));
      for (const needle of [...needles, long]) {
        expect(await texts(source, { search: needle.toLowerCase() })).toEqual([`<${needle}>`]);
      }
      expect(await texts(source, { search: "QmSame" })).toEqual([]);
      expect(await texts(source, { search: `${long.slice(1)}!` })).toEqual([]);
    });

    it("finds exactly the lines that contain any search", async () => {
      const text = fc.string({ unit: fc.constantFrom(..."aAiİé \"'\\*?|{}()[]$.\n\0😀"), minLength: 1, maxLength: 12 });
      const lines = await fc.sample(text, { seed: 1, numRuns: 80 });
      const source = await logged(lines);
      for (const sample of await fc.sample(text, { seed: 2, numRuns: 40 })) {
        const search = [...sample].slice(0, 2).join("");
        const expected = lines.filter((line) => line.toLowerCase().includes(search.toLowerCase()));
        expect(await texts(source, { search, orderDirection: "asc" })).toEqual(expected);
      }
    });

    it("cuts a long line and keeps it searchable", async () => {
      const source = await logged([`${"語".repeat(50_000)}`, "last"]);
      expect(await texts(source, { search: "語…" })).toEqual([`${"語".repeat(7999)}…`]);
    });

    it("keeps apart two tenants with one hash, and two hashes of one tenant", async () => {
      const ours = await logged(["ours"]);
      const theirs = await logged(["theirs"], { ...ours, tenant: `../${ours.tenant}"}` });
      const other = await logged(["other"], { ...ours, subgraphId: "QmOther" });
      expect(await Promise.all([ours, theirs, other].map((source) => texts(source)))).toEqual([
        ["ours"],
        ["theirs"],
        ["other"],
      ]);
    });

    it("removes one tenant's logs", async () => {
      const [leaving, staying] = [await logged(["gone"]), await logged(["kept"])];
      await store.removeTenant(leaving.tenant);
      await eventually(async () => expect(await texts(leaving)).toEqual([]));
      expect(await texts(staying)).toEqual(["kept"]);
    });

    if (backend !== "elasticsearch") return;

    const send = (method, path, body) =>
      fetch(`${server.config.url}/${path}`, {
        method,
        headers: { "content-type": "application/json" },
        body: JSON.stringify(body),
      });

    it("keeps the lines of a bulk request that a blocked index refused, and sends them once", async () => {
      const source = await logged(["before"]);
      const block = (on) => send("PUT", `${server.config.index}/_settings`, { "index.blocks.write": on });
      await block(true);
      store.write(source, { level: "info", text: "during" });
      await store.flush();
      expect(store.stats.buffered).toBe(1);
      await block(false);
      await logged(["after"], source);
      expect(await texts(source)).toEqual(["after", "during", "before"]);
    });

    it("drops only the item that can never be stored, and says so", async () => {
      await send("PUT", `${server.config.index}/_mapping`, {
        properties: { meta: { properties: { line: { type: "byte" } } } },
      });
      const source = { tenant: randomUUID(), subgraphId: "QmSame" };
      for (const line of [1, 1000, 2]) store.write(source, { level: "info", text: `${line}`, meta: { line } });
      await eventually(async () =>
        expect(await texts(source)).toEqual([expect.stringMatching(/dropped: 1$/), "2", "1"]),
      );
    });

    it("leaves an index of another format untouched", async () => {
      const index = `foreign-${randomUUID()}`;
      await send("PUT", index, {});
      const other = openLogStore({ backend, ...server.config, index });
      await expect(other.ping()).rejects.toThrow("has another format");
      await other.close();
    });
  });
}
