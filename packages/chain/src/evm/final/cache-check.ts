import type { Hex } from "@sluice/subgraph";
import type { BlockRange } from "../../block-range.ts";
import type { Segment, SegmentTable } from "../../cache/segment-table.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { readTraces } from "../client/read-traces.ts";
import { lackedBy } from "../data/compare-answers.ts";
import type { PlacedLog, PlacedTrace, Verification } from "../data/evm-data.ts";
import { logFilterOf } from "../data/evm-filter.ts";
import { RangeLimits } from "./final-answers.ts";
import type { Finality, FinalReader } from "./finality.ts";
import { readCheckedLogs } from "./log-checks.ts";

/** A log or call that only one of the cache and the provider has. */
export interface CacheDifference {
  block: number;
  address: Hex;
  /** A log's first topic; null for a call. */
  topic: Hex | null;
  lackedBy: "cache" | "provider";
}

/** One cached range, compared with what a provider says of it now. */
export interface CheckedRange extends BlockRange {
  kind: "logs" | "calls";
  /** By block. */
  differences: CacheDifference[];
}

type Placed = PlacedLog | PlacedTrace;

/** Asks again for what each cached range within `range` answers. It changes nothing. */
export async function* checkCache(
  segments: SegmentTable,
  finality: Finality,
  reader: FinalReader,
  range: BlockRange,
  verification: Verification,
): AsyncGenerator<CheckedRange> {
  const limits = new RangeLimits();
  const fetch = async (client: EvmClient, segment: Segment, part: BlockRange): Promise<Placed[]> => {
    if (segment.kind === "calls") return readTraces(client, part, segment.addresses);
    const question = { client, range: part, filter: logFilterOf(segment), finality, reader };
    return (await readCheckedLogs(question, verification)).logs;
  };

  for (const segment of await segments.answers(range)) {
    const cached = await segments.read<Placed>(segment.id);
    const kind = segment.kind === "calls" ? "calls" : "logs";
    const from = Math.max(range.from, segment.from);
    // A provider that lags would seem to lack whatever lies beyond the checkpoint.
    const to = Math.min(range.to, segment.to, reader.checkpoint.number);
    if (!cached || from > to) continue;
    const differences: CacheDifference[] = [];
    for (let next = from; next <= to;) {
      const { part, fresh } = await limits[kind].fetchStart({ from: next, to }, async (part, splittable) => ({
        part,
        fresh: await finality.run(reader, (client) => fetch(client, segment, part), {
          rounds: splittable ? 2 : undefined,
          needs: kind === "calls" ? "traces" : undefined,
        }),
      }));
      const stored = cached.filter(({ blockNumber }) => blockNumber >= part.from && blockNumber <= part.to);
      for (const item of lackedBy(stored, fresh)) differences.push(differenceOf(item, "cache"));
      for (const item of lackedBy(fresh, stored)) differences.push(differenceOf(item, "provider"));
      next = part.to + 1;
    }
    yield { kind, from, to, differences: differences.sort((a, b) => a.block - b.block) };
  }
}

function differenceOf(item: Placed, side: CacheDifference["lackedBy"]): CacheDifference {
  const topic = "topics" in item ? (item.topics[0] ?? null) : null;
  return { block: item.blockNumber, address: item.address, topic, lackedBy: side };
}
