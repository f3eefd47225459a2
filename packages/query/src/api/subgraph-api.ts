import type { Schema } from "@sluice/subgraph";
import { buildSchema, GraphQLFloat, GraphQLID, GraphQLSchema } from "graphql";
import { builtInRootFields, builtInTypes } from "./built-in-types.ts";
import { EntityApi } from "./entity-api.ts";
import { entityRootFields, entityTypeDefinitions } from "./entity-sdl.ts";

export interface SubgraphApi {
  entities: EntityApi;
  graphql: GraphQLSchema;
}

/** Completes type definitions into a schema whose subscription root mirrors its query root. */
export function executableSchema(definitions: string, rootFields: string): GraphQLSchema {
  const source = `${definitions} type Query { ${rootFields} } type Subscription { ${rootFields} }
    schema { query: Query subscription: Subscription }`;
  const config = buildSchema(source, { assumeValid: true, noLocation: true }).toConfig();
  // graph-node lists these two even where no field has them, and variables may be declared with them. See its
  // graph/src/schema/meta.graphql.
  return new GraphQLSchema({ ...config, types: [...new Set([...config.types, GraphQLFloat, GraphQLID])] });
}

export function buildApi(schema: Schema): SubgraphApi {
  const entities = new EntityApi(schema);
  const graphql = executableSchema(
    builtInTypes(entities.builtIn) + entityTypeDefinitions(entities),
    entityRootFields(entities) + builtInRootFields(entities.builtIn),
  );
  return { entities, graphql };
}
