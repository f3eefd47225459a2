import { isDeepStrictEqual } from "node:util";
import { causeOf } from "@sluice/platform";
import { CommandError } from "../exit.ts";
import { collectionsOf, type Collection } from "./collections.ts";
import type { Endpoint } from "./endpoint.ts";

const PAGE = 1000;
const FAR_BEHIND_BLOCKS = 100;

type Row = { id: string } & Record<string, unknown>;
type Meta = { hasIndexingErrors: boolean; block: { number: number; hash: string | null } };

/** Without `id` it is in the schema; without `field`, a whole entity. What one side lacks is undefined there. */
export interface Difference {
  type: string;
  id?: string;
  field?: string;
  theirs: unknown;
  ours: unknown;
}

export interface Comparison {
  block: number;
  types: { type: string; theirs: number; ours: number }[];
  differences: number;
  /** The first of them. */
  shown: Difference[];
  notCompared: string[];
  /** Reasons why the absence of differences may prove little. */
  warnings: string[];
}

export interface CompareOptions {
  /** By default, the lower of the two heads. */
  block?: number;
  show: number;
  onProgress?(type: string, rows: number): void;
}

/** Reads every entity of both at one block, holding a page of each at a time. */
export async function compare(theirs: Endpoint, ours: Endpoint, options: CompareOptions): Promise<Comparison> {
  const heads = await Promise.all([theirs, ours].map((endpoint) => metaOf(endpoint)));
  const block = options.block ?? Math.min(...heads.map((head) => head.block.number));
  await refuseForks(theirs, ours, block);
  const highest = Math.max(...heads.map((head) => head.block.number));
  const warnings = [theirs, ours].flatMap(({ name }, side) => {
    const { block: head, hasIndexingErrors } = heads[side]!;
    const isBehind = highest - head.number > FAR_BEHIND_BLOCKS;
    return [
      ...(hasIndexingErrors ? [`${name} has indexing errors.`] : []),
      ...(isBehind ? [`${name} is ${highest - head.number} blocks behind the other, at block ${head.number}.`] : []),
    ];
  });
  const result: Comparison = { block, types: [], differences: 0, shown: [], notCompared: [], warnings };
  const report = (difference: Difference): void => {
    if (result.differences++ < options.show) result.shown.push(difference);
  };
  const [theirTypes, ourTypes] = await Promise.all([collectionsOf(theirs), collectionsOf(ours)]);
  for (const [type, their, our] of pairs(theirTypes, ourTypes)) {
    if (!their || !our) {
      report({ type, theirs: their && "a type", ours: our && "a type" });
      continue;
    }
    const selections = new Map<string, string>();
    for (const [field, left, right] of pairs(their.selections, our.selections)) {
      if (left && left === right) selections.set(field, left);
      else report({ type, field, theirs: left, ours: right });
    }
    const counts = { type, theirs: 0, ours: 0 };
    result.types.push(counts);
    const read = async (endpoint: Endpoint, collection: Collection, after?: string, upTo?: string): Promise<Row[]> => {
      try {
        return await readPage(endpoint, { ...collection, selections }, block, after, upTo);
      } catch (error) {
        // A reference to an entity that was never saved fails the whole page.
        const field = /non-null field `(\w+)`/.exec(causeOf(error))?.[1] ?? "";
        if (!selections.get(field)?.endsWith("}")) throw error;
        selections.delete(field);
        result.notCompared.push(`${type}.${field}, from ${after ?? "the start"} on: ${causeOf(error)}`);
        return read(endpoint, collection, after, upTo);
      }
    };

    for (let after: string | undefined, done = false; !done;) {
      const left = await read(theirs, their, after);
      const right = await read(ours, our, after, left.length === PAGE ? left.at(-1)!.id : undefined);
      // Both pages must end at the same id. If ours filled up first, theirs is read again up to there.
      const end = right.length === PAGE ? right.at(-1)!.id : left.length === PAGE ? left.at(-1)!.id : undefined;
      const cut = end !== undefined && end !== left.at(-1)?.id ? await read(theirs, their, after, end) : left;
      for (const difference of differencesIn(cut, right, [...selections.keys()])) report({ type, ...difference });
      counts.theirs += cut.length;
      counts.ours += right.length;
      options.onProgress?.(type, counts.ours);
      [after, done] = [end, end === undefined];
    }
  }
  for (const [side, { name }] of [
    ["theirs", theirs],
    ["ours", ours],
  ] as const) {
    if (result.types.every((counts) => counts[side] === 0)) warnings.push(`${name} has no entities at block ${block}.`);
  }
  return result;
}

async function metaOf(endpoint: Endpoint, args = ""): Promise<Meta> {
  return (await endpoint.query<{ _meta: Meta }>(`{ _meta${args} { hasIndexingErrors block { number hash } } }`))._meta;
}

async function refuseForks(theirs: Endpoint, ours: Endpoint, number: number): Promise<void> {
  const metas = await Promise.all([theirs, ours].map((endpoint) => metaOf(endpoint, `(block: { number: ${number} })`)));
  const [left, right] = metas.map(({ block }) => block.hash);
  if (left && right && left !== right) {
    throw new CommandError(`The two are on different forks at block ${number}. Choose an earlier one with --block.`);
  }
}

async function readPage(
  endpoint: Endpoint,
  { field, args, selections }: Collection,
  block: number,
  after?: string,
  upTo?: string,
): Promise<Row[]> {
  const bounds = Object.entries({ id_gt: after, id_lte: upTo }).flatMap(([name, id]) =>
    id === undefined ? [] : `${name}: ${JSON.stringify(id)}`,
  );
  const paging = `first: ${PAGE}, orderBy: id, orderDirection: asc, where: { ${bounds.join(", ")} }, block: { number: ${block} }`;
  try {
    return (
      await endpoint.query<{ rows: Row[] }>(
        `{ rows: ${field}(${paging} ${args}) { ${[...selections.values()].join(" ")} } }`,
      )
    ).rows;
  } catch (error) {
    // The schema lists every interval for every aggregation, whichever it keeps. graph-node panics on the others.
    if (args.includes("interval") && /not aggregated by|only collect fields that are objects/i.test(causeOf(error)))
      return [];
    throw error;
  }
}

function* differencesIn(theirs: Row[], ours: Row[], fields: string[]): Generator<Omit<Difference, "type">> {
  const byId = (rows: Row[]): Map<string, Row> => new Map(rows.map((row) => [row.id, row]));
  for (const [id, left, right] of pairs(byId(theirs), byId(ours))) {
    if (!left || !right) yield { id, theirs: left, ours: right };
    else
      for (const field of fields)
        if (!isDeepStrictEqual(left[field], right[field])) yield { id, field, theirs: left[field], ours: right[field] };
  }
}

function* pairs<Value>(left: Map<string, Value>, right: Map<string, Value>): Generator<[string, Value?, Value?]> {
  for (const key of new Set([...left.keys(), ...right.keys()])) yield [key, left.get(key), right.get(key)];
}
