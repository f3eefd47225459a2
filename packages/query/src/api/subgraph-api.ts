import type { Schema } from "@sluice/subgraph";
import { Pace } from "../pace.ts";
import { builtInRootFields, builtInTypes } from "./built-in-types.ts";
import { EntityApi } from "./entity-api.ts";
import { entityRootFields, entityTypeDefinitions } from "./entity-sdl.ts";
import { LazySchema, type TypeDefinitions } from "./lazy-schema.ts";

export interface SubgraphApi {
  entities: EntityApi;
  graphql: LazySchema;
}

export function buildApi(schema: Schema): SubgraphApi {
  const entities = new EntityApi(schema);
  return assemble(entities, entityTypeDefinitions(entities));
}

/** As `buildApi`, in turns that let other requests in. Each step takes some 30 ms for a schema of 2,000 types. */
export async function buildApiInTurns(schema: Schema): Promise<SubgraphApi> {
  const pace = new Pace();
  const entities = new EntityApi(schema);
  await pace.pause();
  const definitions = entityTypeDefinitions(entities);
  await pace.pause();
  const api = assemble(entities, definitions);
  await pace.pause();
  return api;
}

function assemble(entities: EntityApi, definitions: TypeDefinitions): SubgraphApi {
  const graphql = new LazySchema(
    builtInTypes(entities.builtIn),
    definitions,
    new Map([...entityRootFields(entities), ...builtInRootFields(entities.builtIn)]),
  );
  return { entities, graphql };
}
