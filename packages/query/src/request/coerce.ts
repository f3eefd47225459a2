import {
  type ASTNode,
  type FieldNode,
  type GraphQLField,
  GraphQLEnumType,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLSchema,
  isInputType,
  type OperationDefinitionNode,
  typeFromAST,
  type ValueNode,
} from "graphql";
import { QueryError } from "../query-error.ts";
import {
  describeInput,
  EnumName,
  type Input,
  inputFromJson,
  inputFromLiteral,
  type InputObject,
  textOf,
} from "./input.ts";

type Coercion = (input: Input) => Input | undefined;

const text: Coercion = (input) => (typeof input === "string" ? input : undefined);
const digits: Coercion = (input) => (typeof input === "bigint" ? String(input) : text(input));

/** Only the kind of value is checked here. A string's content is read later, against the field it filters. */
const SCALARS: Record<string, Coercion> = {
  Boolean: (input) => (typeof input === "boolean" ? input : undefined),
  Int: (input) => (typeof input === "bigint" && BigInt.asIntN(32, input) === input ? input : undefined),
  Float: (input) => (typeof input === "bigint" || typeof input === "number" ? Number(input) : undefined),
  String: text,
  Bytes: text,
  ID: digits,
  Int8: digits,
  BigInt: digits,
  BigDecimal: (input) => (typeof input === "number" ? String(input) : digits(input)),
  Timestamp: (input) => (typeof input === "string" && /^[+-]?\d{1,19}$/.test(input) ? input : undefined),
};

/** The part of an input that does not fit its type. */
class Misfit {
  readonly input: Input;

  constructor(input: Input) {
    this.input = input;
  }
}

function coerce(input: Input, type: GraphQLInputType): Input | Misfit {
  if (type instanceof GraphQLNonNull) return input === null ? new Misfit(input) : coerce(input, type.ofType);
  if (input === null) return null;
  if (type instanceof GraphQLList) {
    if (!Array.isArray(input)) return new Misfit(input);
    const items: Input[] = [];
    for (const item of input) {
      const coerced = coerce(item, type.ofType);
      if (coerced instanceof Misfit) return coerced;
      items.push(coerced);
    }
    return items;
  }
  if (type instanceof GraphQLInputObjectType) return coerceObject(input, type) ?? new Misfit(input);
  if (type instanceof GraphQLEnumType) {
    const name = textOf(input);
    return name !== null && type.getValue(name) ? new EnumName(name) : new Misfit(input);
  }
  return SCALARS[type.name]?.(input) ?? new Misfit(input);
}

function coerceObject(input: Input, type: GraphQLInputObjectType): InputObject | null {
  if (!(input instanceof Map)) return null;
  const fields = type.getFields();
  const result: InputObject = new Map();
  for (const [key, value] of input) {
    const field = fields[key];
    const coerced = field && coerce(value, field.type);
    if (coerced === undefined || coerced instanceof Misfit) return null;
    result.set(key, coerced);
  }
  return result;
}

export function invalidArgument(name: string, input: Input, at?: ASTNode): QueryError {
  const message = `Invalid value provided for argument \`${name}\`: ${describeInput(input).slice(0, 2000)}`;
  return new QueryError(message, { at: at ?? { line: 0, column: 0 } });
}

export function coerceNamed(name: string, input: Input, type: GraphQLInputType, at?: ASTNode): Input {
  const coerced = coerce(input, type);
  if (coerced instanceof Misfit) throw invalidArgument(name, coerced.input, at);
  return coerced;
}

export function coerceVariables(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  given: Record<string, unknown>,
): InputObject {
  const variables: InputObject = new Map();
  const errors: QueryError[] = [];
  for (const at of operation.variableDefinitions ?? []) {
    const name = at.variable.name.value;
    const type = typeFromAST(schema, at.type);
    const fallback = at.defaultValue && inputFromLiteral(at.defaultValue, variables);
    const input = Object.hasOwn(given, name) ? inputFromJson(given[name]) : fallback;
    if (!isInputType(type)) errors.push(new QueryError(`Variable \`${name}\` must have an input type`, { at }));
    else if (input !== undefined) variables.set(name, coerceNamed(name, input, type, at));
    else if (type instanceof GraphQLNonNull) {
      errors.push(new QueryError(`No value provided for required variable \`${name}\``, { at }));
    }
  }
  if (errors.length > 0) throw new AggregateError(errors);
  return variables;
}

/** The arguments that were given. Unknown ones are ignored, and defaults are left to whoever reads them. */
export function coerceArguments(
  definition: GraphQLField<unknown, unknown>,
  node: FieldNode,
  read: (value: ValueNode) => Input,
): InputObject {
  const args: InputObject = new Map();
  for (const { name, type, defaultValue } of definition.args) {
    const given = node.arguments?.find((argument) => argument.name.value === name);
    if (given) args.set(name, coerceNamed(name, read(given.value), type));
    else if (type instanceof GraphQLNonNull && defaultValue === undefined) {
      throw new QueryError(`No value provided for required argument: \`${name}\``, { at: { line: 0, column: 0 } });
    }
  }
  return args;
}
