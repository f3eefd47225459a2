import type { Cell, Measure, QueryType } from "@sluice/store";
import type { RootField } from "../api/entity-api.ts";
import { isStatistic, measuresOf } from "../api/summary-fields.ts";
import { planList, planRows, planSearch, planSingle, rangeArgument } from "../plan/collection.ts";
import { checkCursor, decodeCursor, encodeCursor, orderDigest } from "../plan/cursor.ts";
import { cellOf } from "../plan/filter-value.ts";
import { QueryError } from "../query-error.ts";
import { listOf, textOf } from "../request/input.ts";
import { type Selected, subFields } from "../request/select.ts";
import { type EntityLoader, planned } from "./entity-loader.ts";
import { type Json, jsonList } from "./json.ts";
import type { LocatedBlock } from "./locate-block.ts";
import { pageItems, pageJson } from "./page.ts";
import type { ValueWriter } from "./write-value.ts";

export interface RootContext {
  values: ValueWriter;
  loader: EntityLoader;
  block: LocatedBlock;
}

type RootReader = (context: RootContext, type: QueryType, field: Selected) => Promise<Json>;

const readOne: RootReader = async ({ loader }, type, field) => {
  const query = planned(field, () => planSingle(loader.api, type, field));
  const rows = await loader.select(query, { kind: "ids", ids: [cellOf(field.args.get("id") ?? null, type.idType)] });
  return (await loader.write(field, query, rows.slice(0, 1)))[0] ?? "null";
};

const listReader =
  (plan: typeof planSearch): RootReader =>
  async ({ loader }, type, field) => {
    const query = planned(field, () => plan(loader.api, type, field));
    return jsonList(await loader.write(field, query, await loader.select(query)));
  };

const readCount: RootReader = async ({ loader }, type, field) =>
  String((await loader.count(type, field))[0]?.values[0] ?? 0);

const readPage: RootReader = async ({ loader, block }, type, field) => {
  const items = pageItems(field);
  const query = planList(loader.api, type, field, items);
  const after = textOf(field.args.get("after"));
  const cursor = after === null ? null : checkCursor(decodeCursor(after), loader.api.schema, query);
  const size = rangeArgument(field.args, "first");
  const found = await loader.select({ ...query, first: size + 1, keyset: { after: cursor?.keys ?? null } });
  const rows = found.slice(0, size);
  const lists: Json[] = [];
  for (const item of items) lists.push(jsonList(await loader.write(item, query, rows)));
  const keys = rows.at(-1)?.keys;
  const endCursor = keys
    ? encodeCursor({ block: block.number, mark: block.mark, order: orderDigest(query), keys })
    : null;
  return pageJson(field, { lists, endCursor, hasNextPage: found.length > size });
};

const readSummary: RootReader = async ({ loader, values: writer }, type, field) => {
  const { args } = field;
  const groupBy = [...new Set(listOf(args.get("groupBy")).flatMap((name) => textOf(name) ?? []))];
  const measures: Measure[] = [{ fn: "count" }];
  for (const part of subFields(field)) {
    for (const { name } of subFields(part).filter((each) => each.name !== "__typename")) {
      const fn = part.name;
      if (!isStatistic(fn)) {
        if (!groupBy.includes(name))
          throw new QueryError(`\`group.${name}\` can be selected only if \`groupBy\` lists it`);
      } else if (!measures.some((each) => each.fn === fn && each.field === name)) measures.push({ fn, field: name });
    }
  }
  const rows = await loader.summarize({
    ...planRows(loader.api, type, args),
    groupBy,
    measures,
    orderBy: measuresOf(type).get(textOf(args.get("orderBy")) ?? "") ?? null,
    descending: textOf(args.get("orderDirection")) === "desc",
    first: rangeArgument(args, "first"),
    skip: rangeArgument(args, "skip"),
  });
  const groups = rows.map(({ values }) => {
    const part = (fn: string): Record<string, Cell | undefined> =>
      Object.fromEntries(
        measures.flatMap((each, at) =>
          each.fn === fn && "field" in each ? [[each.field, values[groupBy.length + at]]] : [],
        ),
      );
    const group = Object.fromEntries(groupBy.map((name, at) => [name, values[at]]));
    return {
      count: values[groupBy.length],
      group,
      sum: part("sum"),
      min: part("min"),
      max: part("max"),
      avg: part("avg"),
    };
  });
  return writer.write(field, groups);
};

export const ROOT_READERS: Record<RootField["kind"], RootReader> = {
  one: readOne,
  list: listReader(planList),
  search: listReader(planSearch),
  count: readCount,
  page: readPage,
  aggregate: readSummary,
};
