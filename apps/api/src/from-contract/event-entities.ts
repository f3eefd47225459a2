import { rootFieldNames } from "@sluice/query";
import type { AbiEvent, AbiParameter, AbiType } from "@sluice/subgraph";

export interface EventField {
  name: string;
  /** As the schema writes it. */
  type: string;
  /** A list of lists or of structs fits no field, and is kept as JSON text. */
  asJson: boolean;
}

export interface EventEntity {
  name: string;
  event: AbiEvent;
  /** In the order of the event's parameters, with the members of each struct in its place. */
  fields: EventField[];
}

export const BLOCK_FIELDS = { blockNumber: "BigInt!", blockTimestamp: "BigInt!", transactionHash: "Bytes!" };

const RESERVED_TYPES = [
  ...["Query", "Mutation", "Subscription", "OrderDirection", "BlockChangedFilter", "LogLevel"],
  ...["ID", "String", "Boolean", "Int", "Int8", "Float", "BigInt", "BigDecimal", "Bytes", "Timestamp"],
];
/** `and` and `or` are keys of every filter, and graph-node's tables have a column `vid`. */
const RESERVED_FIELDS = ["id", "and", "or", "vid", ...Object.keys(BLOCK_FIELDS)];
/** Leaves room in Postgres's 63 characters for the underscores of snake case. */
const MAX_NAME_LENGTH = 40;

const SCALARS: Partial<Record<AbiType["kind"], string>> = {
  int: "BigInt",
  uint: "BigInt",
  bool: "Boolean",
  string: "String",
};

export function entitiesOf(events: AbiEvent[]): EventEntity[] {
  const queryFields = (name: string): string[] => Object.values(rootFieldNames(name));
  const claimType = namer(RESERVED_TYPES, "Event", queryFields);
  return events.map((event) => {
    const claimField = namer(RESERVED_FIELDS, "Param", (name) => [name]);
    const leaves = event.inputs.flatMap((input, index) => leavesOf(input.indexed ? asTopic(input) : input, "", index));
    const fields = leaves.map(({ name, type }) => ({ name: claimField(name), ...fieldTypeOf(type) }));
    return { name: claimType(capitalise(identifier(event.name) || "Event")), event, fields };
  });
}

/** Gives each name once. Names that differ only in case would be one table or column. */
function namer(reserved: string[], suffix: string, takes: (name: string) => string[]): (wish: string) => string {
  const keysOf = (name: string): string[] => takes(name).map((key) => key.toLowerCase());
  const forbidden = new Set(reserved.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return (wish) => {
    const stem = wish.slice(0, MAX_NAME_LENGTH) + (forbidden.has(wish.toLowerCase()) ? suffix : "");
    for (let count = 1; ; count++) {
      const name = count === 1 ? stem : `${stem}${count}`;
      if (forbidden.has(name.toLowerCase()) || keysOf(name).some((key) => taken.has(key))) continue;
      for (const key of keysOf(name)) taken.add(key);
      return name;
    }
  };
}

/** In camel case, since an underscore could make one field's name another's filter, as `value_in` would. */
function identifier(name: string): string {
  const [first = "", ...rest] = name.replace(/^[^a-z]+/i, "").split(/[^a-z\d]+/i);
  return first + rest.map(capitalise).join("");
}

function capitalise(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** A log holds only the hash of an indexed value that is longer than a word. */
function asTopic(input: AbiParameter): AbiParameter {
  const hashed = ["string", "tuple", "array", "fixedArray"].includes(input.type.kind);
  return hashed ? { name: input.name, type: { kind: "bytes" } } : input;
}

function leavesOf({ name, type }: AbiParameter, prefix: string, index: number): AbiParameter[] {
  const own = identifier(name) || `param${index}`;
  const path = prefix ? prefix + capitalise(own) : own;
  if (type.kind !== "tuple") return [{ name: path, type }];
  return type.components.flatMap((member, position) => leavesOf(member, path, position));
}

function fieldTypeOf(type: AbiType): Omit<EventField, "name"> {
  const scalar = ({ kind }: AbiType): string => `${SCALARS[kind] ?? "Bytes"}!`;
  if (!("element" in type)) return { type: scalar(type), asJson: false };
  const asJson = "element" in type.element || type.element.kind === "tuple";
  return { type: asJson ? "String!" : `[${scalar(type.element)}]!`, asJson };
}
