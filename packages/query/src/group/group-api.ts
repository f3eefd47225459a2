import type { Schema } from "@sluice/subgraph";
import type { GraphQLSchema } from "graphql";
import { builtInRootFields, builtInTypes } from "../api/built-in-types.ts";
import { EntityApi, type RootField } from "../api/entity-api.ts";
import { entityRootFields, entityTypeDefinitions } from "../api/entity-sdl.ts";
import { executableSchema } from "../api/subgraph-api.ts";

/** The API over several subgraphs: a field for each member, and one for each set of members with the same schema. */
export interface GroupApi {
  graphql: GraphQLSchema;
  /** In the order of the members, without the absent ones. */
  members: { alias: string; entities: EntityApi }[];
  /** For each root field, the members that it reads. */
  roots: Map<string, { merged: boolean; members: number[] }>;
}

const MERGED_KINDS: RootField["kind"][] = ["list", "page", "count"];

/** Comments, descriptions, spacing and the order of types may differ between schemas that are the same. */
function fingerprint({ entities, interfaces, aggregations, enums, fulltext }: Schema): string {
  const types = [...entities, ...interfaces, ...aggregations, ...enums].sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify([types, fulltext], (key, value) => (key === "description" ? undefined : value));
}

/** An `absent` member keeps its field and its types, but is never read: it is null, and adds nothing to `_merged`. */
export function buildGroupApi(members: { alias: string; schema: Schema; absent?: boolean }[]): GroupApi {
  const families = [...Map.groupBy(members, ({ schema }) => fingerprint(schema)).values()];
  const present = members.filter(({ absent }) => !absent);
  const positionsOf = (some: typeof members): number[] =>
    some.map((member) => present.indexOf(member)).filter((index) => index >= 0);
  const api: Omit<GroupApi, "graphql"> = { members: [], roots: new Map() };
  const definitions: string[] = [];
  const rootFields: string[] = [];
  let builtIn = (name: string): string => name;
  for (const family of families) {
    const [first] = family;
    if (!first) continue;
    const entities = new EntityApi(first.schema, {
      prefix: families.length > 1 ? `${first.alias}_` : "",
      inGroup: true,
    });
    builtIn = entities.builtIn;
    const memberType = entities.companion({ name: "Member" }, "query");
    definitions.push(
      entityTypeDefinitions(entities),
      `type ${memberType} { ${entityRootFields(entities)} ${builtInRootFields(builtIn, { logs: false })} }`,
    );
    for (const member of family) {
      const { alias } = member;
      const positions = positionsOf([member]);
      for (const index of positions) api.members[index] = { alias, entities };
      api.roots.set(alias, { merged: false, members: positions });
      rootFields.push(`${alias}: ${memberType}`);
    }
    // A group that has shrunk to one member keeps `_merged`, which its dApps may query.
    if (family.length === 1 && members.length > 1) continue;
    const name = api.roots.has("_merged") ? `_merged_${first.alias}` : "_merged";
    const mergedType = entities.companion({ name: "Merged" }, "query");
    api.roots.set(name, { merged: true, members: positionsOf(family) });
    definitions.push(`type ${mergedType} { ${entityRootFields(entities, MERGED_KINDS)} }`);
    rootFields.push(`"Collections across ${family.map(({ alias }) => alias).join(", ")}." ${name}: ${mergedType}`);
  }
  return { ...api, graphql: executableSchema(builtInTypes(builtIn) + definitions.join("\n"), rootFields.join("\n")) };
}
