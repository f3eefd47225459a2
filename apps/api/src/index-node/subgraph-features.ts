import type { DataSource, Subgraph } from "@sluice/subgraph";

export function featuresOf({ manifest, schema }: Subgraph): object {
  const { specVersion, network, dataSources, templates } = manifest;
  const entities = [...schema.entities.values()];
  const used = {
    declaredEthCalls: dataSources.some((source) => declaringHandlers(source).some(({ calls }) => calls.length > 0)),
    aggregations: schema.aggregations.size > 0,
    immutableEntities: entities.some(({ immutable }) => immutable),
    bytesAsIds: entities.some(({ idType }) => idType === "Bytes"),
  };
  const detected = Object.entries(used).flatMap(([feature, isUsed]) => (isUsed ? feature : []));
  const apiVersions = new Set([...dataSources, ...templates].map(({ mapping }) => mapping.apiVersion));
  return {
    specVersion,
    network,
    apiVersion: apiVersions.size === 1 ? [...apiVersions][0] : null,
    features: new Set([...manifest.features, ...detected]),
    dataSources: new Set([...dataSources, ...templates].map(({ kind }) => kind)),
    handlers: new Set(dataSources.flatMap(handlerKinds)),
  };
}

function declaringHandlers(source: DataSource): { calls: unknown[] }[] {
  if (source.kind === "near") return [];
  return source.kind === "ethereum" ? source.eventHandlers : source.handlers;
}

function handlerKinds(source: DataSource): string[] {
  switch (source.kind) {
    case "ethereum":
      return [
        ...source.eventHandlers.map(() => "event"),
        ...source.callHandlers.map(() => "call"),
        ...source.blockHandlers.map(({ filter }) => (filter ? `block_filter_${filter.kind}` : "block")),
      ];
    case "near":
      return [...(source.receiptHandler ? ["receipt"] : []), ...(source.blockHandler ? ["block"] : [])];
    case "subgraph":
      return source.handlers.map(() => "entity");
  }
}
