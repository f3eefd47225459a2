import type { Aggregate, AggregationType, Expression, Interval } from "@sluice/subgraph";
import { columnNamed, type Layout, type Table, tableOf } from "../layout.ts";
import { literal } from "./script.ts";

export const INTERVAL_SECONDS: Record<Interval, number> = { hour: 3600, day: 86_400 };

/** `first` and `last` go by id, and pass over nulls. */
const FUNCTIONS: Record<Aggregate["fn"], (arg: string) => string> = {
  sum: (arg) => `sum(${arg})`,
  count: () => "count(*)",
  min: (arg) => `min(${arg})`,
  max: (arg) => `max(${arg})`,
  first: (arg) => `sluice.first(${arg} order by s.id)`,
  last: (arg) => `sluice.first(${arg} order by s.id desc)`,
};

/** How a cumulative aggregate continues from the group's previous row, which may be missing. */
const CONTINUATIONS: Record<Aggregate["fn"], (previous: string, bucket: string) => string> = {
  sum: (previous, bucket) => `coalesce(${previous} + ${bucket}, ${previous}, ${bucket})`,
  count: (previous, bucket) => `coalesce(${previous}, 0) + ${bucket}`,
  min: (previous, bucket) => `least(${previous}, ${bucket})`,
  max: (previous, bucket) => `greatest(${previous}, ${bucket})`,
  first: (previous, bucket) => `coalesce(${previous}, ${bucket})`,
  last: (previous, bucket) => `coalesce(${bucket}, ${previous})`,
};

/**
 * A query that rolls up the timeseries rows, named `s`, that satisfy `condition`. It gives the columns of the
 * aggregation's table, in order.
 */
export function bucketSelect(layout: Layout, type: AggregationType, interval: Interval, condition: string): string {
  const table = tableOf(layout, type.name, interval);
  const source = tableOf(layout, type.source);
  const dimensions = type.dimensions.map((name) => columnNamed(table, name).sql);
  const start = `date_bin('${INTERVAL_SECONDS[interval]}s', s."timestamp", 'epoch'::timestamptz)`;
  const aggregates = type.aggregates.map(({ field, fn, arg }) => {
    const column = columnNamed(table, field);
    // The cast gives a bare string or null a type, which the polymorphic `first` needs.
    const value = arg && (fn === "first" || fn === "last") ? `(${render(source, arg)})::${column.type}` : null;
    return `${FUNCTIONS[fn](value ?? (arg ? render(source, arg) : ""))}::${column.type} as ${column.sql}`;
  });
  const groups = dimensions.map((name) => `s.${name}`);
  const bucket = `select ${[`${type.idType === "Int8" ? "max(s.id)" : FUNCTIONS.last("s.id")} as id`, `${start} as "timestamp"`, ...groups, ...aggregates].join(", ")}
    from ${source.sql} s where ${condition} group by ${[start, ...groups].join(", ")}`;

  const cumulative = new Map(type.aggregates.filter((each) => each.cumulative).map((each) => [each.field, each.fn]));
  const columns = table.columns.map(({ field, sql }) => {
    const fn = cumulative.get(field.name);
    return `${fn ? CONTINUATIONS[fn](`p.${sql}`, `b.${sql}`) : `b.${sql}`} as ${sql}`;
  });
  const sameGroup = ['p."timestamp" < b."timestamp"', ...dimensions.map((name) => `p.${name} = b.${name}`)];
  const previous = `left join lateral (
    select * from ${table.sql} p where ${sameGroup.join(" and ")} order by p."timestamp" desc limit 1) p on true`;
  return `select ${columns.join(", ")} from (${bucket}) b ${cumulative.size > 0 ? previous : ""}`;
}

/** The parser took operators, functions and types from its own lists, so only names and strings need quoting. */
function render(source: Table, expression: Expression): string {
  const inner = (operand: Expression): string => render(source, operand);
  switch (expression.kind) {
    case "field":
      return `s.${columnNamed(source, expression.name).sql}`;
    case "string":
      return literal(expression.value);
    case "constant":
      return expression.text;
    case "prefix":
      return `(${expression.operator} ${inner(expression.operand)})`;
    case "postfix":
      return `(${inner(expression.operand)} ${expression.operator})`;
    case "infix":
      return `(${inner(expression.left)} ${expression.operator} ${inner(expression.right)})`;
    case "call":
      return `${expression.name}(${expression.args.map(inner).join(", ")})`;
    case "cast":
      return `cast(${inner(expression.operand)} as ${expression.type})`;
    case "case": {
      const { subject, branches, otherwise } = expression;
      const whens = branches.map(([condition, result]) => `when ${inner(condition)} then ${inner(result)}`);
      return `(case ${subject ? inner(subject) : ""} ${whens.join(" ")} ${otherwise ? `else ${inner(otherwise)}` : ""} end)`;
    }
  }
}
