import { BLOCKS, concreteTypes, idsOf, TYPES, valuesOf } from "./zoo.ts";

export const ROOTS = { Person: "person", Pet: "pet", Dog: "dog", Cat: "cat", Toy: "toy" };

const EQUALITY = ["", "_not", "_in", "_not_in"];
const ORDERED = [...EQUALITY, "_gt", "_gte", "_lt", "_lte"];
const TEXT = ["contains", "starts_with", "ends_with"].flatMap((match) =>
  ["_", "_not_"].flatMap((not) => [not + match, `${not}${match}_nocase`]),
);
const PATTERNS = ["a", "A", "b", "_", "%", "%b", "a%", "\\_", "é", "x", "'", "1"];

function suffixesOf(field) {
  const text = field.scalar === "String" && field.kind !== "enum" && field.typeName !== "ID";
  if (field.list)
    return ["", "_not", "_contains", "_not_contains", ...(text ? ["_contains_nocase", "_not_contains_nocase"] : [])];
  if (field.kind === "enum" || field.scalar === "Boolean") return EQUALITY;
  return [...ORDERED, ...(text ? TEXT : field.scalar === "Bytes" ? ["_contains", "_not_contains"] : [])];
}

/** Valid queries over the zoo, as trees. With `additions` they also use what graph-node lacks. */
export function queryMaker(random, { additions }) {
  function condition(type, children) {
    const field = random.pick(type.fields);
    if (field.kind === "reference" && children > 0 && (field.derivedFrom || random.chance(40))) {
      return { [`${field.name}_`]: where(TYPES.get(field.typeName), children - 1, 1) };
    }
    if (field.derivedFrom) return { _change_block: { number_gte: random.below(BLOCKS + 1) } };
    const suffix = random.pick(suffixesOf(field));
    const one = () => {
      if (field.scalar === "String" && TEXT.includes(suffix) && random.chance(70)) return random.pick(PATTERNS);
      const value = random.pick(valuesOf(type, field));
      return field.kind === "reference" && field.scalar === "Int8" ? Number(value) : value;
    };
    if (["", "_not"].includes(suffix) && random.chance(15)) return { [field.name + suffix]: null };
    return {
      [field.name + suffix]: field.list || suffix.endsWith("_in") ? random.some(field.list ? 2 : 4, one) : one(),
    };
  }

  function where(type, children = additions ? 2 : 1, logic = 2) {
    if (logic > 0 && random.chance(25))
      return { [random.pick(["and", "or"])]: random.some(3, () => where(type, children, logic - 1)) };
    return Object.assign(condition(type, children), ...random.some(1, () => condition(type, children)));
  }

  function sortField(type, byChild) {
    const sortable = (each) => each.fields.filter((field) => field.kind === "scalar" && !field.list);
    const references = type.fields.filter((field) => field.kind === "reference" && !field.list);
    if (!byChild || references.length === 0 || random.chance(75)) return random.pick(sortable(type)).name;
    const { name, typeName } = random.pick(references);
    // graph-node leaves the ties of a child's id in no particular order.
    const fields = sortable(TYPES.get(typeName)).filter((field) => additions || field.name !== "id");
    return `${name}__${random.pick(fields).name}`;
  }

  function listArguments(type, isRoot) {
    const direction = () => random.pick(["asc", "desc"]);
    const byChild = additions || (isRoot && type.kind === "entity");
    const laterKey = () => ({ field: sortField(type, true), direction: direction() });
    return {
      ...(random.chance(60) && { where: where(type) }),
      ...(random.chance(70) && { orderBy: sortField(type, byChild) }),
      ...(random.chance(60) && { orderDirection: direction() }),
      ...(additions && random.chance(30) && { thenBy: random.some(2, laterKey) }),
      ...(random.chance(50) && { first: 1 + random.below(6) }),
      ...(random.chance(25) && { skip: random.below(4) }),
    };
  }

  let aliases = 0;
  function selection(type, depth) {
    const fields = random.some(3, () => {
      const on = random.chance(40) ? random.pick(concreteTypes(type.name)) : type.name;
      const field = random.pick(TYPES.get(on).fields.filter((each) => depth > 0 || each.kind !== "reference"));
      const node = { alias: `a${aliases++}`, name: field.name, on, args: {} };
      if (field.kind !== "reference") return node;
      const child = TYPES.get(field.typeName);
      if (additions && field.list && random.chance(25))
        return { ...node, name: `${field.name}_count`, args: { where: where(child) } };
      return { ...node, args: field.list ? listArguments(child, false) : {}, selection: selection(child, depth - 1) };
    });
    return [...["id", "__typename"].map((name) => ({ alias: name, name, on: type.name, args: {} })), ...fields];
  }

  function root() {
    const [typeName, singular] = random.pick(Object.entries(ROOTS));
    const type = TYPES.get(typeName);
    const block = random.chance(40) && { block: { number: 1 + random.below(BLOCKS) } };
    const node = { alias: `a${aliases++}`, type: typeName, selection: selection(type, 2) };
    if (random.chance(15)) return { ...node, name: singular, args: { id: random.pick(idsOf(typeName)), ...block } };
    if (additions && random.chance(10)) {
      return { ...node, name: `${singular}s_count`, args: { where: where(type), ...block }, selection: undefined };
    }
    return { ...node, name: `${singular}s`, args: { ...listArguments(type, true), ...block } };
  }

  return { root, listArguments };
}

function printValue(value) {
  if (Array.isArray(value)) return `[${value.map(printValue).join(", ")}]`;
  return typeof value === "object" && value ? `{ ${printArguments(value)} }` : JSON.stringify(value);
}

export const printArguments = (args) =>
  Object.entries(args)
    .map(([name, value]) => `${name}: ${printValue(value)}`)
    .join(", ");

export function printSelection(nodes) {
  const fields = nodes.map(({ alias, name, on, args, selection }) => {
    const field = `${alias}: ${name}${Object.keys(args).length ? `(${printArguments(args)})` : ""} ${selection ? printSelection(selection) : ""}`;
    return on ? `... on ${on} { ${field} }` : field;
  });
  return `{ ${fields.join(" ")} }`;
}
