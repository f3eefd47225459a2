import { Kind, type ValueNode } from "graphql";
import { QUERY_LIMITS } from "../limits.ts";
import { limitError, type QueryError } from "../query-error.ts";

export class EnumName {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/** An argument or a variable. Integers are bigints and floats are numbers. */
export type Input = null | boolean | string | bigint | number | EnumName | Input[] | InputObject;
export type InputObject = Map<string, Input>;

export function inputTooDeep(): QueryError {
  return limitError(`an argument nests deeper than the limit of \`${QUERY_LIMITS.inputDepth}\``);
}

function checkDepth(depth: number): void {
  if (depth > QUERY_LIMITS.inputDepth) throw inputTooDeep();
}

export function inputFromJson(value: unknown, depth = 0): Input {
  checkDepth(depth);
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value !== "object" || value === null) return null;
  if (Array.isArray(value)) return value.map((item) => inputFromJson(item, depth + 1));
  return new Map(Object.entries(value).map(([key, item]) => [key, inputFromJson(item, depth + 1)]));
}

/** As in graph-node, a variable without a value is null. See its graphql/src/execution/query.rs. */
export function inputFromLiteral(node: ValueNode, variables: InputObject, depth = 0): Input {
  checkDepth(depth);
  switch (node.kind) {
    case Kind.VARIABLE:
      return variables.get(node.name.value) ?? null;
    case Kind.INT:
      return BigInt(node.value);
    case Kind.FLOAT:
      return Number(node.value);
    case Kind.NULL:
      return null;
    case Kind.ENUM:
      return new EnumName(node.value);
    case Kind.LIST:
      return node.values.map((item) => inputFromLiteral(item, variables, depth + 1));
    case Kind.OBJECT:
      return new Map(node.fields.map(({ name, value }) => [name.value, inputFromLiteral(value, variables, depth + 1)]));
    default:
      return node.value;
  }
}

const VALUE_WEIGHT = 16;
const weights = new WeakMap<object, number>();

/** About the size of an input written out, though a variable may be in it many times. */
export function weightOf(input: Input): number {
  if (!Array.isArray(input) && !(input instanceof Map)) return VALUE_WEIGHT + (textOf(input)?.length ?? 0);
  const weight =
    weights.get(input) ?? [...input.values()].reduce<number>((sum, item) => sum + weightOf(item), VALUE_WEIGHT);
  weights.set(input, weight);
  return weight;
}

/** An input in the notation of graph-node's error messages. */
export function describeInput(input: Input): string {
  if (input === null) return "Null";
  if (input instanceof EnumName) return `Enum(${JSON.stringify(input.name)})`;
  if (Array.isArray(input)) return `List([${input.map(describeInput).join(", ")}])`;
  if (input instanceof Map) {
    const entries = [...input].sort(([a], [b]) => (a < b ? -1 : 1));
    return `Object({${entries.map(([key, value]) => `${JSON.stringify(key)}: ${describeInput(value)}`).join(", ")}})`;
  }
  if (typeof input === "bigint") return `Int(Number(${input}))`;
  if (typeof input === "number") return `Float(${Number.isSafeInteger(input) ? input.toFixed(1) : input})`;
  return `${typeof input === "string" ? "String" : "Boolean"}(${JSON.stringify(input)})`;
}

export function textOf(input: Input | undefined): string | null {
  return input instanceof EnumName ? input.name : typeof input === "string" ? input : null;
}

export function integerOf(input: Input | undefined): number | null {
  return typeof input === "bigint" ? Number(input) : null;
}

export function listOf(input: Input | undefined): Input[] {
  return Array.isArray(input) ? input : [];
}

/** Arguments as an ordinary resolver takes them. */
export function plainArguments(args: InputObject): Record<string, unknown> {
  return Object.fromEntries([...args].map(([name, value]) => [name, textOf(value) ?? integerOf(value) ?? value]));
}
