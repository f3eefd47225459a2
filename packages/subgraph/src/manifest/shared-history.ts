// Up to which block two versions of a subgraph provably make the same writes. When in doubt, the answer is none.
import { isDeepStrictEqual } from "node:util";
import type { Schema } from "../schema/schema.ts";
import type { DataSource, Manifest, Subgraph } from "./manifest.ts";

export interface SharedHistory {
  /** The last such block; Infinity if they never differ. It holds only while no handler has failed. */
  upTo: number;
  /** Why they may differ after it; null if they never do. */
  because: string | null;
  /** From the first instance of one of these templates on, they may differ too. */
  changedTemplates: string[];
}

type Version = Pick<Subgraph, "manifest" | "schema">;

export function sharedHistory(base: Version, next: Version): SharedHistory {
  const obstacle = manifestObstacle(base.manifest, next.manifest) ?? schemaObstacle(base.schema, next.schema);
  if (obstacle) return { upTo: -1, because: obstacle, changedTemplates: [] };
  const limits = [...sourceLimits(base.manifest.dataSources, next.manifest.dataSources)];
  const first = limits.reduce<Limit | null>(
    (least, limit) => (least && least.upTo <= limit.upTo ? least : limit),
    null,
  );
  const named = ({ templates }: Manifest, name: string): unknown => templates.filter((each) => each.name === name);
  const changedTemplates = base.manifest.templates
    .map(({ name }) => name)
    .filter((name) => !isDeepStrictEqual(named(base.manifest, name), named(next.manifest, name)));
  return { upTo: first?.upTo ?? Infinity, because: first?.because ?? null, changedTemplates };
}

function manifestObstacle(base: Manifest, next: Manifest): string | null {
  if (base.network !== next.network) return "the network differs";
  if (base.specVersion !== next.specVersion) return "the specVersion differs";
  if (base.graft || next.graft) return "one of them is a graft";
  // What IPFS gave then, it may not give now.
  if (base.features.includes("ipfsOnEthereumContracts")) return "its handlers read IPFS";
  return null;
}

/** New types are harmless: a handler that used one would have failed before. */
function schemaObstacle(base: Schema, next: Schema): string | null {
  const withoutText = (value: unknown): string =>
    JSON.stringify(value, (key, part: unknown) =>
      key === "description" ? undefined : typeof part === "bigint" ? `${part}n` : part,
    );
  for (const kind of ["entities", "enums", "aggregations"] as const) {
    for (const [name, type] of base[kind]) {
      if (withoutText(type) !== withoutText(next[kind].get(name) ?? null)) return `the type ${name} has changed`;
    }
  }
  const added = next.aggregations.keys().find((name) => !base.aggregations.has(name));
  return added ? `the aggregation ${added} is new` : null;
}

interface Limit {
  upTo: number;
  because: string;
}

function* sourceLimits(base: DataSource[], next: DataSource[]): Generator<Limit> {
  const [before, after] = [byName(base), byName(next)];
  const kept = new Set<string>();
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    const [old, now] = [before.get(key), after.get(key)];
    const source = `the data source ${(old ?? now)!.name}`;
    if (old && now && isDeepStrictEqual({ ...old, endBlock: null }, { ...now, endBlock: null })) {
      kept.add(key);
      if (old.endBlock !== now.endBlock)
        yield { upTo: Math.min(endOf(old), endOf(now)), because: `${source} ends elsewhere` };
      continue;
    }
    const what = !old
      ? "is new"
      : !now
        ? "is gone"
        : old.mapping.module === now.mapping.module
          ? "has changed"
          : "has another mapping";
    yield {
      upTo: Math.min(old?.startBlock ?? Infinity, now?.startBlock ?? Infinity) - 1,
      because: `${source} ${what}`,
    };
  }
  // Data sources that match one trigger run in the manifest's order.
  const orderIn = (sources: Map<string, DataSource>): string[] => [...sources.keys()].filter((key) => kept.has(key));
  if (!isDeepStrictEqual(orderIn(before), orderIn(after)))
    yield { upTo: -1, because: "the data sources are in another order" };
  // Once every data source has ended, the instances of templates end too.
  const [baseEnd, nextEnd] = [base, next].map((sources) =>
    sources.reduce((end, each) => Math.max(end, endOf(each)), -1),
  );
  if (baseEnd !== nextEnd) yield { upTo: Math.min(baseEnd!, nextEnd!), because: "indexing ends elsewhere" };
}

function endOf({ endBlock }: DataSource): number {
  return endBlock ?? Infinity;
}

/** Names may repeat, so a key also counts those before it. */
function byName(sources: DataSource[]): Map<string, DataSource> {
  const counts = new Map<string, number>();
  return new Map(
    sources.map((source) => {
      counts.set(source.name, (counts.get(source.name) ?? 0) + 1);
      return [`${counts.get(source.name)} ${source.name}`, source];
    }),
  );
}
