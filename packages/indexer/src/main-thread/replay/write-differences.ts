import { isDeepStrictEqual } from "node:util";
import type { PlainValue } from "@sluice/subgraph";
import type { EntityKey, HandlerTrace } from "../../protocol/trace.ts";

/** How an entity ends a block differently under a local build. */
export interface WriteDifference extends EntityKey {
  exists: { deployed: boolean; build: boolean };
  fields: { field: string; deployed: PlainValue; build: PlainValue }[];
}

interface EntityState {
  exists: boolean;
  /** Only those that the block changed. */
  fields: Map<string, PlainValue>;
}

type NetWrites = Map<string, EntityKey & { before: EntityState; after: EntityState }>;

/** The handlers whose writes were kept, as a replay gives them. */
export function writeDifferences(deployed: HandlerTrace[], build: HandlerTrace[]): WriteDifference[] {
  const sides = [netWrites(deployed), netWrites(build)] as const;
  const differences: WriteDifference[] = [];
  for (const [key, { type, id }] of new Map([...sides[0], ...sides[1]])) {
    const [one, other] = sides.map((side) => side.get(key));
    // What a side did not write is as it was before the block, which the side that wrote it has seen.
    const before = new Map([...(one?.before.fields ?? []), ...(other?.before.fields ?? [])]);
    const existed = (one ?? other)!.before.exists;
    const exists = { deployed: one?.after.exists ?? existed, build: other?.after.exists ?? existed };
    const fields = [...before].flatMap(([field, old]) => {
      const [a, b] = [one, other].map((side) => (side?.after.fields.has(field) ? side.after.fields.get(field)! : old));
      return isDeepStrictEqual(a, b) ? [] : [{ field, deployed: a ?? null, build: b ?? null }];
    });
    if (fields.length || exists.deployed !== exists.build) differences.push({ type, id, exists, fields });
  }
  return differences;
}

function netWrites(handlers: HandlerTrace[]): NetWrites {
  const writes: NetWrites = new Map();
  for (const step of handlers.flatMap(({ steps, failed }) => (failed ? [] : steps))) {
    if (step.kind !== "write") continue;
    const { type, id, operation } = step;
    const net = writes.get(`${type} ${id}`) ?? {
      ...{ type, id, before: { exists: operation !== "create", fields: new Map() } },
      after: { exists: true, fields: new Map() },
    };
    writes.set(`${type} ${id}`, net);
    net.after.exists = operation !== "remove";
    for (const { field, before, after } of step.fields) {
      if (!net.before.fields.has(field)) net.before.fields.set(field, before);
      net.after.fields.set(field, after);
    }
  }
  return writes;
}
