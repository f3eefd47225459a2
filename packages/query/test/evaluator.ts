import { BLOCKS, concreteTypes, TYPES } from "./zoo.ts";

const SUFFIX = /^([a-z]+)(_not)?(?:_(in|gte?|lte?|contains|starts_with|ends_with))?(_nocase)?$/;
const fieldOf = (typeName, name) => TYPES.get(typeName).fields.find((field) => field.name === name);

function compare(scalar, a, b) {
  if (scalar === "String") return Buffer.compare(Buffer.from(a), Buffer.from(b));
  const scaled = (text) => BigInt(String(text).replace(/\.(\d*)$|$/, (_, places = "") => places.padEnd(40, "0")));
  const [x, y] = ["Bytes", "Boolean"].includes(scalar) ? [a, b] : [scaled(a), scaled(b)];
  return x < y ? -1 : x > y ? 1 : 0;
}

/** SQL's LIKE in the C locale. */
function like(text, pattern, nocase) {
  const fold = (value) => (nocase ? value.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : value);
  const source = fold(pattern).replace(/\\(.)|./gsu, (token, escaped) =>
    token === "%" ? ".*" : token === "_" ? "." : `\\u{${(escaped ?? token).codePointAt(0).toString(16)}}`,
  );
  return new RegExp(`^${source}$`, "su").test(fold(text));
}

function matches({ scalar, list }, value, operator, operand, nocase) {
  if (list && !operator) return JSON.stringify(value.map(String)) === JSON.stringify(operand.map(String));
  if (list) return nocase && value.some((item) => operand.some((pattern) => like(item, pattern, true)));
  if (operator === "in") return operand.some((item) => compare(scalar, value, item) === 0);
  if (operator === "starts_with") return like(value, `${operand}%`, nocase);
  if (operator === "ends_with") return like(value, `%${operand}`, nocase);
  if (operator === "contains" && scalar === "Bytes")
    return Buffer.from(value.slice(2), "hex").includes(operand.slice(2), "hex");
  if (operator === "contains") return like(value, /^%|%$/.test(operand) ? operand : `%${operand}%`, nocase);
  const order = compare(scalar, value, operand);
  return { gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[operator] ?? order === 0;
}

function passesColumn(row, key, operand) {
  const [, name, not, operator, nocase] = SUFFIX.exec(key);
  const [field, value] = [fieldOf(row.__typename, name), row[name]];
  if (operand === null) return (value === null) !== Boolean(not);
  if (operator === "in" && operand.length === 0) return false;
  if (field.list && nocase) return matches(field, value ?? [], operator, operand, true) !== Boolean(not);
  if (value === null) return false;
  if (field.list && operator) {
    const held = (item) => value.includes(String(item));
    return not ? !operand.some(held) : operand.every(held);
  }
  return matches(field, value, operator, operand, nocase) !== Boolean(not);
}

/** What queries mean, stated over the rows of one block in memory. */
export function worldAt(history, block = BLOCKS) {
  const byKey = new Map();
  for (let number = 1; number <= block; number++) {
    for (const [type, data] of history[number]) {
      if (typeof data === "string") byKey.delete(type + data);
      else byKey.set(type + data.id, { ...data, __typename: type, written: number });
    }
  }
  const all = (typeName) => [...byKey.values()].filter((row) => concreteTypes(typeName).includes(row.__typename));

  function related(row, name) {
    const { typeName, derivedFrom } = fieldOf(row.__typename, name);
    return all(typeName).filter((other) =>
      derivedFrom ? [other[derivedFrom]].flat().includes(row.id) : [row[name]].flat().includes(other.id),
    );
  }

  const passes = (row, where = {}) =>
    Object.entries(where).every(([key, operand]) => {
      if (key === "and") return operand.every((each) => passes(row, each));
      if (key === "or") return operand.some((each) => passes(row, each));
      if (key === "_change_block") return row.written >= operand.number_gte;
      if (key.endsWith("_")) return related(row, key.slice(0, -1)).some((child) => passes(child, operand));
      return passesColumn(row, key, operand);
    });

  function sortValue(row, path) {
    const [name, childField] = path.split("__");
    if (!childField) return [fieldOf(row.__typename, name).scalar, row[name]];
    const [child] = related(row, name);
    return child ? sortValue(child, childField) : [null, null];
  }

  function list(rows, { where, orderBy, orderDirection, thenBy = [], first = 100, skip = 0 }) {
    const keys = [...(orderBy ? [{ field: orderBy, direction: orderDirection }] : []), ...thenBy];
    keys.push({ field: "id", direction: keys[0]?.direction });
    const order = (x, y) => {
      for (const { field, direction } of keys) {
        const [[scalar, a], [, b]] = [sortValue(x, field), sortValue(y, field)];
        const sign = a === null || b === null ? (a === null) - (b === null) : compare(scalar, a, b);
        if (sign !== 0) return direction === "desc" ? -sign : sign;
      }
      return 0;
    };
    const kept = rows.filter((row) => passes(row, where));
    return kept.sort(order).slice(skip, skip + first);
  }

  function collection(rows, { name, args, selection }, isList) {
    if (name.endsWith("_count")) return rows.filter((row) => passes(row, args.where)).length;
    if (isList) return list(rows, args).map((row) => show(row, selection));
    return rows[0] ? show(rows[0], selection) : null;
  }

  function show(row, selection) {
    const entries = selection
      .filter(({ on }) => concreteTypes(on).includes(row.__typename))
      .map((node) => {
        const field = fieldOf(row.__typename, node.name.replace(/_count$/, ""));
        return [
          node.alias,
          field?.kind === "reference" ? collection(related(row, field.name), node, field.list) : row[node.name],
        ];
      });
    return Object.fromEntries(entries);
  }

  function evaluate(node) {
    const byId = "id" in node.args;
    const rows = all(node.type).filter((row) => !byId || row.id === node.args.id);
    return collection(rows, node, !byId);
  }

  return { all, list, evaluate };
}
