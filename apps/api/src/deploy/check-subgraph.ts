import { FileError } from "@sluice/files";
import { networksOf, type Platform } from "@sluice/platform";
import { inspectModule, InvalidModuleError } from "@sluice/runtime";
import { graftBlockObstacle, graftRefusal, graftSchemaProblems, namespaceOf } from "@sluice/store";
import { checkSourceSubgraphs, InvalidSubgraphError, resolveSubgraph, UnreadableFileError } from "@sluice/subgraph";
import type { DataSource, Subgraph, Template } from "@sluice/subgraph";
import { ApiError } from "../http/api-error.ts";

/** Reads a subgraph and refuses it unless this tenant could index it. `files` are those that it is made of. */
export async function checkSubgraph(
  platform: Platform,
  tenantId: string,
  hash: string,
): Promise<{ subgraph: Subgraph; files: Set<string> }> {
  const files = new Set<string>();
  const deployed = async (other: string): Promise<Subgraph | null> => {
    const found = await platform.db.deployment.findFirst({ where: { tenantId, hash: other } });
    return found && platform.subgraphs.get(other);
  };
  try {
    const subgraph = await resolveSubgraph(hash, (cid) => {
      files.add(cid);
      return platform.files.cat(cid);
    });
    const { network, graft } = subgraph.manifest;
    const networks = networksOf(platform.settings);
    if (!networks.includes(network)) {
      const known = networks.join(", ") || "none";
      throw new InvalidSubgraphError(
        `network not supported: subgraph.yaml names ${network}; this server has: ${known}`,
      );
    }
    checkFamily(platform, subgraph);
    if (graft) await checkGraft(platform, tenantId, subgraph, graft);
    checkModules(subgraph);
    await checkSourceSubgraphs(subgraph, deployed);
    return { subgraph, files };
  } catch (error) {
    const unreadable = error instanceof UnreadableFileError && error.cause instanceof FileError;
    if (unreadable || error instanceof InvalidSubgraphError) throw new ApiError("invalid", error.message);
    throw error;
  }
}

function checkFamily({ settings }: Platform, { manifest: { network, dataSources } }: Subgraph): void {
  const family = settings.NEAR_BLOCKS.some((config) => config.network === network) ? "near" : "ethereum";
  const stray = dataSources.find(({ kind }) => kind !== family && kind !== "subgraph");
  if (!stray) return;
  throw new InvalidSubgraphError(
    `subgraph.yaml: the data source ${stray.name} is of kind ${stray.kind}, but the network ${network} is of kind ${family}`,
  );
}

async function checkGraft(
  { db, shards, subgraphs }: Platform,
  tenantId: string,
  subgraph: Subgraph,
  graft: { base: string; block: number },
): Promise<void> {
  const deployment = (hash: string) => db.deployment.findUnique({ where: { tenantId_hash: { tenantId, hash } } });
  // A graft that was made before no longer needs its base.
  if (await deployment(subgraph.hash)) return;
  const base = await deployment(graft.base);
  if (!base) {
    throw new InvalidSubgraphError(`the graft base ${graft.base} in subgraph.yaml is not deployed; deploy it first`);
  }
  const problems = [
    base.network !== subgraph.manifest.network && `the base is on the network ${base.network}`,
    graftBlockObstacle(await shards.get(base.shard).state(namespaceOf(base.id)), graft.block),
    ...graftSchemaProblems((await subgraphs.get(base.hash)).schema, subgraph.schema),
  ].filter(Boolean);
  if (problems.length > 0) throw new InvalidSubgraphError(graftRefusal(subgraph, problems.join("; ")));
}

function checkModules({ manifest, modules }: Subgraph): void {
  const sources = [...manifest.dataSources, ...manifest.templates];
  for (const users of Map.groupBy(sources, ({ mapping }) => mapping.module + mapping.apiVersion).values()) {
    const { name, mapping } = users[0]!;
    try {
      const { handlers } = inspectModule(modules.get(mapping.module)!, { apiVersion: mapping.apiVersion });
      // As on graph-node, one missing handler fails only when it is triggered. With none there, the file is the wrong one.
      const wanted = users.flatMap(handlersOf);
      if (wanted.length > 0 && !wanted.some((handler) => handlers.includes(handler))) {
        throw new InvalidModuleError(`it exports none of the manifest's handlers: ${wanted.slice(0, 5).join(", ")}`);
      }
    } catch (error) {
      if (!(error instanceof InvalidModuleError)) throw error;
      throw new InvalidSubgraphError(`the mapping ${name}.wasm (${mapping.module}) is invalid: ${error.message}`);
    }
  }
}

function handlersOf(source: DataSource | Template): string[] {
  switch (source.kind) {
    case "ethereum":
      return [...source.eventHandlers, ...source.callHandlers, ...source.blockHandlers].map(({ handler }) => handler);
    case "near":
      return [source.receiptHandler, source.blockHandler].filter((handler) => handler !== null);
    case "subgraph":
      return source.handlers.map(({ handler }) => handler);
    default:
      return [source.handler];
  }
}
