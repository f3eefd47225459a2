import type { Schema } from "../schema/schema.ts";
import { dataSourceFaults, needsSpec } from "./check-data-source.ts";
import type { WasmModule } from "./linked-files.ts";
import type { ManifestDocument } from "./manifest-document.ts";
import { type Manifest, isAtLeast } from "./manifest.ts";

const MAX_SOURCE_SUBGRAPHS = 5;
const IPFS_IMPORTS = ["ipfs.cat", "ipfs.getBlock", "ipfs.map"];

/**
 * Every rule of graph-node's that the subgraph breaks (graph/src/data/subgraph/mod.rs). A message that users' scripts
 * may match keeps graph-node's wording.
 */
export function* manifestFaults(
  manifest: Manifest,
  document: ManifestDocument,
  schema: Schema,
  modules: WasmModule[],
): Generator<string> {
  const { specVersion, dataSources, templates } = manifest;
  if (dataSources.length === 0) return yield "subgraph has no data sources";

  for (const [index, written] of document.dataSources.entries()) {
    const source = dataSources[index];
    for (const fault of source ? dataSourceFaults(source, written, specVersion) : []) {
      yield `data source ${written.name} is invalid: ${fault}`;
    }
  }

  const networks = new Set(dataSources.flatMap(({ network }) => network ?? []));
  if (networks.size === 0) yield "subgraph must have at least one data source with a `network`";
  if (networks.size > 1) {
    yield `subgraph cannot index data from different Ethereum networks: ${[...networks].join(", ")}`;
  }

  const versions = [...new Set([...dataSources, ...templates].map(({ mapping }) => mapping.apiVersion))];
  if (versions.length > 1 && versions.some((version) => isAtLeast(version, "0.0.5"))) {
    yield `subgraph must use a single apiVersion across its data sources. Found: ${versions.sort().join(", ")}`;
  }

  if (document.indexerHints) yield* needsSpec(specVersion, "1.0.0", "`indexerHints`");
  if (schema.aggregations.size > 0) yield* needsSpec(specVersion, "1.1.0", "`@aggregation`");
  if ([...schema.entities.values()].some(({ idType }) => idType === "Int8")) {
    yield* needsSpec(specVersion, "1.1.0", "`id: Int8`");
  }
  yield* kindFaults(manifest);
  if (isAtLeast(specVersion, "0.0.4")) yield* featureFaults(manifest, schema, modules);
}

function* kindFaults({ dataSources, templates }: Manifest): Generator<string> {
  const kinds = new Set(dataSources.map(({ kind }) => kind));
  if (kinds.size > 1) yield `data sources of the kinds ${[...kinds].join(" and ")} cannot be used together`;
  if (kinds.has("near") && templates.some(({ kind }) => kind === "ethereum")) {
    yield "a NEAR subgraph cannot have `ethereum` templates";
  }
  const sources = dataSources.flatMap((source) => (source.kind === "subgraph" ? source.deployment : []));
  if (sources.length > MAX_SOURCE_SUBGRAPHS)
    yield `cannot have more than ${MAX_SOURCE_SUBGRAPHS} subgraph data sources`;
  if (new Set(sources).size < sources.length) yield "two subgraph data sources cannot read the same source subgraph";
}

function* featureFaults({ features, graft }: Manifest, schema: Schema, modules: WasmModule[]): Generator<string> {
  const used = {
    grafting: graft !== null,
    fullTextSearch: schema.fulltext.length > 0,
    ipfsOnEthereumContracts: modules.some(({ imports }) => imports.some((name) => IPFS_IMPORTS.includes(name))),
  };
  for (const [feature, isUsed] of Object.entries(used)) {
    if (isUsed && !features.includes(feature)) {
      yield `The feature \`${feature}\` is used by the subgraph but it is not declared in the manifest.`;
    }
  }
}
