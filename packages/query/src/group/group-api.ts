import type { Schema } from "@sluice/subgraph";
import type { GraphQLSchema } from "graphql";
import { builtInRootFields, builtInTypes } from "../api/built-in-types.ts";
import { EntityApi, type RootField } from "../api/entity-api.ts";
import { entityRootFields, entityTypeDefinitions } from "../api/entity-sdl.ts";
import { executableSchema } from "../api/subgraph-api.ts";

/** The API over several subgraphs: a field for each member, and one for each set of members with the same schema. */
export interface GroupApi {
  graphql: GraphQLSchema;
  /** In the order of the members. */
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

export function buildGroupApi(members: { alias: string; schema: Schema }[]): GroupApi {
  const families = [...Map.groupBy(members.entries(), ([, { schema }]) => fingerprint(schema)).values()];
  const api: Omit<GroupApi, "graphql"> = { members: [], roots: new Map() };
  const definitions: string[] = [];
  const rootFields: string[] = [];
  let builtIn = (name: string): string => name;
  for (const family of families) {
    const first = family[0]?.[1];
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
    for (const [index, { alias }] of family) {
      api.members[index] = { alias, entities };
      api.roots.set(alias, { merged: false, members: [index] });
      rootFields.push(`${alias}: ${memberType}`);
    }
    if (family.length === 1) continue;
    const name = api.roots.has("_merged") ? `_merged_${first.alias}` : "_merged";
    const mergedType = entities.companion({ name: "Merged" }, "query");
    api.roots.set(name, { merged: true, members: family.map(([index]) => index) });
    definitions.push(`type ${mergedType} { ${entityRootFields(entities, MERGED_KINDS)} }`);
    rootFields.push(`"Collections across ${family.map(([, { alias }]) => alias).join(", ")}." ${name}: ${mergedType}`);
  }
  return { ...api, graphql: executableSchema(builtInTypes(builtIn) + definitions.join("\n"), rootFields.join("\n")) };
}
