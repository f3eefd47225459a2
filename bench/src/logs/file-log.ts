// The file log store on a log of 100 MB: time, bytes read and memory held by each kind of query.
import { mkdir, mkdtemp, open, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { openLogStore, type LogQueryInput, type LogStore } from "@sluice/logstore";
import { percentile, type Bench, type Figure } from "../harness/bench.ts";

const SIZES_MB = [10, 100];
const RUNS = 5;
const source = { tenant: "bench", subgraphId: "QmYwAPJzv5CZsnA625s3Xf2nemtYgPpHdWEz79ojWnPbdG" };
const timeOf = (
  (start) => (line: number) =>
    new Date(start + 100 * line).toISOString().replace("Z", "000000Z")
)(Date.now() - 86_400_000);

setFlagsFromString("--expose-gc");
const collectGarbage: () => void = runInNewContext("gc");

/** Written directly, since the store would limit such a flood. Gives the number of lines. */
async function writeLog(dir: string, bytes: number): Promise<number> {
  await mkdir(join(dir, source.tenant), { recursive: true });
  await using file = await open(join(dir, source.tenant, `${source.subgraphId}.jsonl`), "w");
  const lineOf = (n: number): string =>
    JSON.stringify({
      id: `${source.subgraphId}-${timeOf(n)}`,
      subgraphId: source.subgraphId,
      timestamp: timeOf(n),
      level: "info",
      text: `Moved ${n} tokens, block: ${n}, handler: handleTransfer`,
      arguments: Object.entries({ block: `${n}`, handler: "handleTransfer" }).map(([key, value]) => ({ key, value })),
      meta: { module: "mapping", line: 0, column: 0 },
    });
  let lines = 0;
  for (let written = 0; written < bytes;) {
    written += (await file.write(Array.from({ length: 1000 }, () => `${lineOf(lines++)}\n`).join(""))).bytesWritten;
  }
  return lines;
}

/** What this process has read so far. Only Linux says. */
async function bytesRead(): Promise<number> {
  return Number(/rchar: (\d+)/.exec(await readFile("/proc/self/io", "utf8").catch(() => ""))?.[1]);
}

/** The most that is live at any of the query's pauses, over what was live before it. */
async function peakLiveBytes(query: () => Promise<unknown>): Promise<number> {
  const live = (): number => {
    // Buffers are freed only by the collection after the one that finds them dead.
    collectGarbage();
    collectGarbage();
    const { used_heap_size: heap, external_memory: external } = getHeapStatistics();
    return heap + external;
  };
  const before = live();
  let [peak, done] = [0, false];
  const answer = query().finally(() => {
    done = true;
  });
  for (let turn = 0; !done; await nextTurn()) {
    if (turn++ % 500 === 0) peak = Math.max(peak, live() - before);
  }
  peak = Math.max(peak, live() - before);
  await answer;
  return peak;
}

async function measure(store: LogStore, subject: string, input: LogQueryInput, expected: number): Promise<Figure[]> {
  const times = [];
  const readBefore = await bytesRead();
  for (let run = 0; run < RUNS; run++) {
    const started = performance.now();
    const { length } = await store.query(source, input);
    times.push(performance.now() - started);
    if (length !== expected) throw new Error(`${subject}: ${length} lines came, not ${expected}`);
  }
  const read = ((await bytesRead()) - readBefore) / RUNS;
  const held = await peakLiveBytes(() => store.query(source, input));
  return [
    { measure: "time", subject, value: percentile(times, 0.5), unit: "ms" },
    { measure: "read from the file", subject, value: read / 1e6, unit: "MB" },
    { measure: "memory held", subject, value: held / 1e6, unit: "MB" },
  ];
}

export async function run({ defer }: Bench): Promise<Figure[]> {
  const dir = await mkdtemp(join(tmpdir(), "sluice-bench-logs-"));
  defer(() => rm(dir, { recursive: true }));
  const store = openLogStore({ backend: "file", dir, maxSize: 2 ** 30, retentionDays: 0 });
  defer(() => store.close());
  const figures: Figure[] = [];
  for (const size of SIZES_MB) {
    const lines = await writeLog(dir, size * 1e6);
    const queries: [name: string, input: LogQueryInput, lines: number][] = [
      ["newest page", {}, 100],
      ["a page by time", { to: timeOf(lines >> 1) }, 100],
      ["skip 10,000", { skip: 10_000, first: 1000 }, 1000],
      ["fruitless search", { search: "absent" }, 0],
    ];
    for (const [name, input, count] of queries)
      figures.push(...(await measure(store, `${size} MB: ${name}`, input, count)));
  }
  return figures;
}
