import type { QueryType } from "@sluice/store";
import type { Field } from "@sluice/subgraph";
import type { EntityApi, RootField } from "./entity-api.ts";
import { groupableFields, isStatistic, measurableFields, measuresOf, STATISTICS } from "./summary-fields.ts";

const described = (text: string | undefined): string => (text === undefined ? "" : `${JSON.stringify(text)} `);

/** GraphQL forbids these three as enum values, though not as field names. */
const enumValues = (names: Iterable<string>): string =>
  [...new Set(names)].filter((name) => !["true", "false", "null"].includes(name)).join(" ");

function typeOf(api: EntityApi, field: Field): string {
  const name = api.nameOf(field.typeName);
  return (field.list ? `[${name}${field.elementsNullable ? "" : "!"}]` : name) + (field.nullable ? "" : "!");
}

/** The arguments that choose rows. */
function rowArguments(api: EntityApi, type: QueryType): string {
  const where = `where: ${api.companion(type, "filter")}`;
  if (type.kind !== "aggregation") return where;
  return `interval: ${api.builtIn("Aggregation_interval")}! current: ${api.builtIn("Aggregation_current")} ${where}`;
}

function orderArguments(api: EntityApi, type: QueryType): string {
  return `orderBy: ${api.companion(type, "orderBy")} orderDirection: ${api.builtIn("OrderDirection")}`;
}

function laterKeys(api: EntityApi, type: QueryType): string {
  return `"Sort keys that break the ties of orderBy." thenBy: [${api.companion(type, "sortKey")}!]`;
}

function listArguments(api: EntityApi, type: QueryType): string {
  return `skip: Int = 0 first: Int = 100 ${orderArguments(api, type)} ${rowArguments(api, type)} ${laterKeys(api, type)}`;
}

function fieldDefinitions(api: EntityApi, type: QueryType): string {
  const family = type.kind === "interface" ? [type, ...type.implementers.map((name) => api.type(name))] : [type];
  const isFree = (name: string): boolean => family.every((each) => each.fields.every((field) => field.name !== name));
  const declared: string[] = [];
  const counts: string[] = [];
  for (const field of type.fields) {
    const element = field.kind === "reference" && field.list ? api.type(field.typeName) : null;
    const parameters = element ? `(${listArguments(api, element)})` : "";
    declared.push(`${described(field.description)}${field.name}${parameters}: ${typeOf(api, field)}`);
    if (element && isFree(`${field.name}_count`)) {
      counts.push(`${field.name}_count(${rowArguments(api, element)}): Int!`);
    }
  }
  const member =
    api.inGroup && isFree("_member") ? ['"The alias of the subgraph that holds it." _member: String!'] : [];
  return [...declared, ...counts, ...member].join("\n");
}

function filterDefinition(api: EntityApi, type: QueryType): string {
  const name = api.companion(type, "filter");
  const keys = [...api.filterKeys(type)].map(([key, { operator, valueType, list }]) => {
    const value = operator === "child" ? api.companion({ name: valueType }, "filter") : api.nameOf(valueType);
    return `${key}: ${list ? `[${value}!]` : value}`;
  });
  return `input ${name} {
    ${keys.join("\n")}
    "Rows whose version was written at or after a block." _change_block: ${api.builtIn("BlockChangedFilter")}
    and: [${name}] or: [${name}]
  }`;
}

function orderDefinitions(api: EntityApi, type: QueryType): string {
  const values = type.fields.flatMap((field) => {
    const child = field.kind === "reference" && !field.list ? api.type(field.typeName).fields : [];
    const sortable = child.filter((each) => !each.list && each.kind !== "reference");
    return [field.name, ...sortable.map((each) => `${field.name}__${each.name}`)];
  });
  const orderBy = api.companion(type, "orderBy");
  return `enum ${orderBy} { ${enumValues(values)} }
    input ${api.companion(type, "sortKey")} { field: ${orderBy}! direction: ${api.builtIn("OrderDirection")} }`;
}

function pageDefinition(api: EntityApi, type: QueryType): string {
  return `type ${api.companion(type, "page")} {
    items: [${api.nameOf(type.name)}!]!
    "Pass it as \`after\` for the next page. Null if the page is empty." endCursor: String
    hasNextPage: Boolean!
  }`;
}

function summaryDefinitions(api: EntityApi, type: QueryType): string {
  const parts = new Map<string, string[]>();
  const keyType = (field: Field): string => (field.kind === "reference" ? field.scalar : api.nameOf(field.typeName));
  parts.set(
    "group",
    groupableFields(type).map((field) => `${field.name}: ${keyType(field)}`),
  );
  for (const fn of Object.keys(STATISTICS).filter(isStatistic)) {
    const fields = measurableFields(type, fn).map((field) => `${field.name}: ${STATISTICS[fn][field.scalar]}`);
    parts.set(fn, fields);
  }
  const present = [...parts].filter(([, fields]) => fields.length > 0);
  const groupBy = enumValues(groupableFields(type).map((field) => field.name)) || "id";
  return `${present.map(([part, fields]) => `type ${api.companion(type, part)} { ${fields.join(" ")} }`).join("\n")}
    type ${api.companion(type, "aggregate")} {
      count: Int! ${present.map(([part]) => `${part}: ${api.companion(type, part)}!`).join(" ")}
    }
    enum ${api.companion(type, "groupBy")} { ${groupBy} }
    enum ${api.companion(type, "measure")} { ${enumValues(measuresOf(type).keys())} }`;
}

/** The declared types with their arguments, and the types generated for each. */
export function entityTypeDefinitions(api: EntityApi): string {
  const enums = [...api.schema.enums.values()].map(
    (type) => `${described(type.description)}enum ${api.nameOf(type.name)} { ${type.values.join(" ")} }`,
  );
  const objects = [...api.types.values()].flatMap((type) => {
    const interfaces = type.kind === "entity" ? type.interfaces.map((name) => api.nameOf(name)) : [];
    const keyword = type.kind === "interface" ? "interface" : "type";
    const heading = `${keyword} ${api.nameOf(type.name)} ${interfaces.length > 0 ? `implements ${interfaces.join(" & ")}` : ""}`;
    return [
      `${described(type.description)}${heading} { ${fieldDefinitions(api, type)} }`,
      ...[filterDefinition, orderDefinitions, pageDefinition, summaryDefinitions].map((define) => define(api, type)),
    ];
  });
  return [...enums, ...objects].join("\n");
}

type Signature = (api: EntityApi, type: QueryType) => [parameters: string, result: string];

const SIGNATURES: Record<RootField["kind"], Signature> = {
  one: (api, type) => ["id: ID!", api.nameOf(type.name)],
  list: (api, type) => [listArguments(api, type), `[${api.nameOf(type.name)}!]!`],
  search: (api, type) => [
    `text: String! first: Int = 100 skip: Int = 0 ${rowArguments(api, type)}`,
    `[${api.nameOf(type.name)}!]!`,
  ],
  count: (api, type) => [rowArguments(api, type), "Int!"],
  page: (api, type) => [
    `first: Int = 100 "The endCursor of the page before." after: String
    ${orderArguments(api, type)} ${rowArguments(api, type)} ${laterKeys(api, type)}`,
    `${api.companion(type, "page")}!`,
  ],
  aggregate: (api, type) => [
    `groupBy: [${api.companion(type, "groupBy")}!] skip: Int = 0 first: Int = 100
    orderBy: ${api.companion(type, "measure")} orderDirection: ${api.builtIn("OrderDirection")} ${rowArguments(api, type)}`,
    `[${api.companion(type, "aggregate")}!]!`,
  ],
};

/** With `mergedKinds`, only those fields, and without `block`: no one block belongs to several chains. */
export function entityRootFields(api: EntityApi, mergedKinds?: RootField["kind"][]): string {
  const block = mergedKinds ? "" : `block: ${api.builtIn("Block_height")}`;
  const common = `${block} subgraphError: ${api.builtIn("_SubgraphErrorPolicy_")}! = deny`;
  const fields = [...api.roots]
    .filter(([, { kind }]) => mergedKinds?.includes(kind) ?? true)
    .map(([name, { kind, type }]) => {
      const [parameters, result] = SIGNATURES[kind](api, type);
      return `${name}(${parameters} ${common}): ${result}`;
    });
  return fields.join("\n");
}
