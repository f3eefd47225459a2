import { getNamedType, getNullableType, isLeafType, isListType, isObjectType, isRequiredArgument } from "graphql";
import type { GraphQLObjectType, GraphQLSchema } from "graphql";

const MAX_FIELDS = 6;
/** How subgraphs usually name the field that tells an entity's age, the surest first. */
const TIME_FIELDS = [
  /^block_?(number|height)?$/i,
  /^(block_?)?time(stamp)?$/i,
  /^(last)?(updated|created)(At|On)?(Block(Number)?|Time(stamp)?)?$/i,
  /(BlockNumber|Timestamp)$/,
];
const TIME_TYPES = ["Int", "Int8", "BigInt", "Timestamp"];

/** A list of entities that can be queried without arguments. */
export interface Collection {
  /** The fields that lead to it. A group's collections are under each member's alias. */
  path: string[];
  type: string;
  fields: string[];
  timeField: string | undefined;
}

const braces = (head: string, lines: string[]): string[] => [`${head}{`, ...lines.map((line) => `  ${line}`), "}"];

export function collectionsOf(parent: GraphQLObjectType | null | undefined, path: string[] = []): Collection[] {
  return Object.values(parent?.getFields() ?? {}).flatMap(({ name, type, args }) => {
    const named = getNamedType(type);
    if (name.startsWith("_") || args.some(isRequiredArgument) || !isObjectType(named)) return [];
    if (!isListType(getNullableType(type))) {
      return path.length === 0 && args.length === 0 ? collectionsOf(named, [name]) : [];
    }
    const leaves = Object.values(named.getFields()).filter((field) => isLeafType(getNamedType(field.type)));
    // Summaries are lists too, but of no entities.
    if (!leaves.some((field) => field.name === "id")) return [];
    const numbers = leaves.filter((field) => TIME_TYPES.includes(String(getNullableType(field.type))));
    const timeField = TIME_FIELDS.flatMap((pattern) => numbers.filter((field) => pattern.test(field.name)))[0]?.name;
    const fields = [...new Set([...leaves.slice(0, MAX_FIELDS).map((field) => field.name), timeField ?? "id"])];
    return [{ path: [...path, name], type: named.name, fields, timeField }];
  });
}

function select({ path, fields }: Collection, args: string): string[] {
  const rows = braces(`${path.at(-1)}(${args}) `, fields);
  return path.length > 1 ? braces(`${path[0]} `, rows) : rows;
}

const fewRows = ({ timeField }: Collection): string =>
  timeField ? `first: 5, orderBy: ${timeField}, orderDirection: desc` : "first: 5";

/** A query that works on this schema: a few rows of its first collection, and the block that they are from. */
export function starterQuery(schema: GraphQLSchema): string {
  const root = schema.getQueryType();
  const [collection] = collectionsOf(root);
  const meta = root?.getFields()._meta ? braces("_meta ", braces("block ", ["number"])) : [];
  return braces("", [...(collection ? select(collection, fewRows(collection)) : ["__typename"]), ...meta]).join("\n");
}

/**
 * A subscription whose result changes when the collection does: its newest rows, or if no field tells their age, the
 * rows that have changed since `block`.
 */
export function starterSubscription(collection: Collection, block: number): string {
  const args = collection.timeField
    ? fewRows(collection)
    : `first: 1000, where: { _change_block: { number_gte: ${block} } }`;
  return braces("subscription ", select(collection, args)).join(" ").replace(/\s+/g, " ");
}
