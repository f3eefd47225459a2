import { appendFile, mkdir, mkdtemp, readFile, readdir, rm, stat, utimes, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openLogStore } from "./index.ts";
import { createEntry } from "./log-entry.ts";

const source = { tenant: "t", subgraphId: "QmA" };
const DAY = 86_400_000;
const stamp = (ms) => new Date(ms).toISOString().replace("Z", "000000Z");
const lineAt = (ms, text) => `${JSON.stringify(createEntry("QmA", stamp(ms), { level: "info", text }))}\n`;

async function open(config = {}) {
  const dir = await mkdtemp(join(tmpdir(), "sluice-logs-"));
  const store = openLogStore({ backend: "file", dir, maxSize: 2 ** 30, retentionDays: 30, ...config });
  onTestFinished(() => store.close().then(() => rm(dir, { recursive: true })));
  await mkdir(join(dir, "t"));
  return {
    folder: join(dir, "t"),
    path: join(dir, "t/QmA.jsonl"),
    texts: async (query = {}) => (await store.query(source, query)).map(({ text }) => text),
    log(...texts) {
      for (const text of texts) store.write(source, { level: "info", text });
      return store.flush();
    },
  };
}

it("writes one JSON object a line, with graph-node's keys", async () => {
  const { path, log } = await open();
  await log("two\nlines");
  const [line, end] = (await readFile(path, "utf8")).split("\n");
  expect(Object.keys(JSON.parse(line))).toEqual([
    "id",
    "subgraphId",
    "timestamp",
    "level",
    "text",
    "arguments",
    "meta",
  ]);
  expect(end).toBe("");
});

it("survives a torn last line and a run of zeros", async () => {
  const { path, log, texts } = await open();
  await log("a");
  await appendFile(path, `${"\0".repeat(3 * 2 ** 20)}\n${lineAt(Date.now(), "torn").slice(0, 90)}`);
  expect(await texts()).toEqual(["a"]);
  await log("b");
  expect(await texts()).toEqual(["b", "a"]);
  expect(await texts({ orderDirection: "asc" })).toEqual(["a", "b"]);
});

it("rotates by size, keeps ten files, and reads across them", async () => {
  const { folder, log, texts } = await open({ maxSize: 1024 });
  const lines = Array.from({ length: 100 }, (_, n) => `${n + 100}`);
  await log(...lines);
  const names = await readdir(folder);
  expect(names).toHaveLength(10);
  for (const name of names) expect((await stat(join(folder, name))).size).toBeLessThanOrEqual(1024);
  expect(await texts({ orderDirection: "asc" })).toEqual(lines.slice(-50));
});

it("hides expired lines, and deletes expired files but no foreign ones", async () => {
  const { folder, path, log, texts } = await open();
  const long = Date.now() - 31 * DAY;
  await writeFile(path, lineAt(long, "expired") + lineAt(Date.now() - DAY, "recent"));
  for (const [name, content] of Object.entries({ "QmOld.jsonl": lineAt(long, "old"), "notes.jsonl": "{}\n" })) {
    await writeFile(join(folder, name), content);
    await utimes(join(folder, name), new Date(long), new Date(long));
  }
  await log("new");
  expect(await texts()).toEqual(["new", "recent"]);
  expect((await readdir(folder)).sort()).toEqual([expect.stringMatching(/^QmA\.\d+\./), "QmA.jsonl", "notes.jsonl"]);
});

it("finds a time range anywhere in a large file", async () => {
  const { path, texts } = await open();
  const timeOf = (
    (start) => (n) =>
      start + n * 10_000
  )(Date.now() - 5 * DAY);
  await writeFile(path, Array.from({ length: 20_000 }, (_, n) => lineAt(timeOf(n), `é${n}`)).join(""));
  for (let n = 0; n < 19_999; n += 1487) {
    const range = { from: stamp(timeOf(n)), to: stamp(timeOf(n + 1)) };
    expect(await texts(range)).toEqual([`é${n + 1}`, `é${n}`]);
    expect(await texts({ ...range, orderDirection: "asc" })).toEqual([`é${n}`, `é${n + 1}`]);
  }
});
