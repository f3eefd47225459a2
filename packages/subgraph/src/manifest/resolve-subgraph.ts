import type { Abi } from "../abi/abi.ts";
import { InvalidSubgraphError } from "../errors.ts";
import { manifestFaults } from "./check-manifest.ts";
import { LinkedFiles, type ReadFile } from "./linked-files.ts";
import type { SourceDocument, TemplateDocument } from "./manifest-document.ts";
import type { DataSource, EvmDataSource, Manifest, Mapping, Subgraph, Template } from "./manifest.ts";
import { listFaults } from "./parse-manifest.ts";

/**
 * Reads the manifest `hash` and every file that it links, and checks them as graph-node does at deploy.
 * Throws InvalidSubgraphError, or UnreadableFileError when `read` fails.
 */
export async function resolveSubgraph(hash: string, read: ReadFile): Promise<Subgraph> {
  const files = new LinkedFiles(read);
  const document = await files.manifest(hash);
  const schema = await files.schema(document.schema.file);

  const dataSources: DataSource[] = [];
  for (const source of document.dataSources) dataSources.push(toDataSource(source, await readMapping(source, files)));
  const templates: Template[] = [];
  for (const template of document.templates) templates.push(toTemplate(template, await readMapping(template, files)));

  const historyBlocks = document.indexerHints?.prune ?? Infinity;
  const manifest: Manifest = {
    specVersion: document.specVersion,
    description: document.description,
    repository: document.repository,
    network: dataSources.find(({ network }) => network !== null)?.network ?? "",
    features: [...new Set(document.features)],
    graft: document.graft,
    historyBlocks: historyBlocks === Infinity ? null : historyBlocks,
    dataSources,
    templates,
  };
  const faults = new Set(manifestFaults(manifest, document, schema, [...files.modules.values()]));
  if (faults.size > 0) {
    throw new InvalidSubgraphError(`subgraph validation error: [${listFaults([...faults])}] in subgraph.yaml`);
  }
  return { hash, manifest, schema, modules: new Map([...files.modules].map(([cid, { bytes }]) => [cid, bytes])) };
}

async function readMapping({ name, mapping }: SourceDocument | TemplateDocument, files: LinkedFiles): Promise<Mapping> {
  const abis = new Map<string, Abi>();
  for (const link of mapping.abis) {
    const abi = await files.abi(link.file, link.name, name);
    if (!abis.has(link.name)) abis.set(link.name, abi);
  }
  await files.module(mapping.file, name);
  return { apiVersion: mapping.apiVersion, module: mapping.file, entities: mapping.entities, abis };
}

function toDataSource(document: SourceDocument, mapping: Mapping): DataSource {
  const { name, network, context } = document;
  const shape = { name, network, context, mapping };
  switch (document.kind) {
    case "near": {
      const receiptHandler = document.mapping.receiptHandlers[0]?.handler ?? null;
      const blockHandler = document.mapping.blockHandlers[0]?.handler ?? null;
      return { kind: "near", ...shape, ...document.source, receiptHandler, blockHandler };
    }
    case "subgraph": {
      const { address: deployment, startBlock } = document.source;
      const { handlers } = document.mapping;
      return { kind: "subgraph", ...shape, deployment, startBlock, endBlock: null, handlers };
    }
    default:
      return toEvmSource(document, mapping);
  }
}

function toEvmSource(document: Extract<TemplateDocument, { source: object }>, mapping: Mapping): EvmDataSource {
  const { name, network, context, source } = document;
  const { eventHandlers, callHandlers, blockHandlers } = document.mapping;
  return { kind: "ethereum", name, network, context, mapping, ...source, eventHandlers, callHandlers, blockHandlers };
}

// An instance takes its address, start and context from the handler that creates it, whatever the template says.
function toTemplate(document: TemplateDocument, mapping: Mapping): Template {
  if ("source" in document) {
    return { ...toEvmSource(document, mapping), address: null, startBlock: 0, endBlock: null, context: null };
  }
  const { kind, name, network } = document;
  return { kind, name, network, context: null, mapping, handler: document.mapping.handler };
}
