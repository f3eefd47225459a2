import type { ConstDirectiveNode, FieldDefinitionNode, ObjectTypeDefinitionNode } from "graphql";
import { z } from "zod";
import { InvalidSubgraphError } from "../errors.ts";
import { argumentOf, directiveOf, flagOf, problem } from "./directives.ts";
import { parseExpression } from "./parse-expression.ts";
import { fieldNode, storedFields } from "./read-fields.ts";
import type { Aggregate, AggregationType, EntityType, Field, Schema } from "./schema.ts";

/** The numeric types, from narrow to wide: each can hold every value of those before it. */
const NUMERIC: string[] = ["Int", "Int8", "BigInt", "BigDecimal"];
const intervalList = z.array(z.enum(["hour", "day"])).min(1);
const aggregateFn = z.enum(["sum", "count", "min", "max", "first", "last"]);

export function readAggregation(
  schema: Schema,
  node: ObjectTypeDefinitionNode,
  directive: ConstDirectiveNode,
  shape: Pick<AggregationType, "name" | "description" | "idType" | "fields">,
): AggregationType {
  const invalid = (cause: string): Error => problem(node, `aggregation \`${shape.name}\` ${cause}`);
  const intervals = intervalList.safeParse(argumentOf(directive, "intervals"));
  if (!intervals.success) throw invalid('needs `intervals`: a list of "hour" and "day"');
  const sourceName = argumentOf(directive, "source");
  const source = typeof sourceName === "string" ? schema.entities.get(sourceName) : undefined;
  if (!source?.timeseries) throw invalid("needs `source`: the name of an @entity(timeseries: true) type");
  if (shape.idType !== source.idType) throw invalid(`must have an \`id\` of type ${source.idType}, like its source`);
  if (!shape.fields.some((field) => field.name === "timestamp" && field.scalar === "Timestamp" && !field.list)) {
    throw invalid("must have a `timestamp` of type Timestamp");
  }

  const dimensions: string[] = [];
  const aggregates: Aggregate[] = [];
  for (const field of shape.fields) {
    const at = fieldNode(node, field.name);
    if (field.derivedFrom !== undefined) throw invalid(`cannot have the derived field \`${field.name}\``);
    if (!at || field.name === "id" || field.name === "timestamp") continue;
    const aggregate = directiveOf(at, "aggregate");
    if (aggregate) {
      aggregates.push(readAggregate(source, field, at, aggregate));
      continue;
    }
    const origin = source.stored.find((each) => each.name === field.name);
    if (origin?.typeName !== field.typeName || origin.list !== field.list) {
      throw invalid(`groups by \`${field.name}\`, but \`${source.name}\` has no such field of the same type`);
    }
    dimensions.push(field.name);
  }
  if (aggregates.length === 0) throw invalid("has no @aggregate field");
  return {
    kind: "aggregation",
    ...shape,
    stored: storedFields(shape.fields),
    source: source.name,
    intervals: [...new Set(intervals.data)],
    dimensions,
    aggregates,
  };
}

function readAggregate(
  source: EntityType,
  field: Field,
  node: FieldDefinitionNode,
  directive: ConstDirectiveNode,
): Aggregate {
  const invalid = (cause: string): Error => problem(node, `@aggregate on \`${field.name}\`: ${cause}`);
  const fn = aggregateFn.safeParse(argumentOf(directive, "fn")).data;
  if (!fn) throw invalid(`\`fn\` must be one of ${aggregateFn.options.join(", ")}`);
  const picksOne = fn === "first" || fn === "last";
  if (field.list || (rankOf(field) < 0 && !(picksOne && isPickable(field)))) {
    throw invalid(`\`${fn}\` cannot give a value of this type`);
  }
  const cumulative = flagOf(directive, "cumulative") ?? false;
  if (fn === "count") return { field: field.name, fn, cumulative };

  const text = argumentOf(directive, "arg");
  if (typeof text !== "string") throw invalid(`\`${fn}\` needs a string \`arg\``);
  const checkField = (name: string): void => {
    const used = source.stored.find((each) => each.name === name);
    const refuse = (cause: string): Error => new InvalidSubgraphError(`\`${source.name}.${name}\` ${cause}`);
    if (!used) throw refuse("does not exist");
    if (used.list) throw refuse("is a list");
    if (rankOf(used) < 0) {
      if (!picksOne || !isPickable(used)) throw refuse("is not a number");
      if (used.kind === "reference" && used.typeName !== field.typeName) throw refuse(`is not a ${field.typeName}`);
    } else if (rankOf(used) > rankOf(field)) {
      throw refuse(`is of type ${used.typeName}, which does not fit in ${field.typeName}`);
    }
  };
  try {
    return { field: field.name, fn, arg: parseExpression(text, checkField), cumulative };
  } catch (error) {
    throw error instanceof InvalidSubgraphError ? invalid(`\`arg\` is invalid: ${error.message}`) : error;
  }
}

function rankOf(field: Field): number {
  return field.kind === "scalar" ? NUMERIC.indexOf(field.scalar) : -1;
}

function isPickable(field: Field): boolean {
  return field.kind === "reference" || (field.kind === "scalar" && ["String", "Bytes"].includes(field.scalar));
}
