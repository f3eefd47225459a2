import { fileURLToPath } from "node:url";
import type { ChainStore } from "@sluice/chain";
import type { DeploymentRecords } from "@sluice/control";
import type { FileStore } from "@sluice/files";
import { networksOf, type Settings } from "@sluice/platform";
import { namespaceOf, type Shards } from "@sluice/store";
import { uploadBuild } from "../author/upload-build.ts";
import { DEMO_BUILD, DEMO_NETWORK } from "./demo-chain.ts";

export const DEMO_SUBGRAPH = "erc20";

/** Uploads the built example as `graph deploy` would, and gives its hash. */
export function uploadDemoSubgraph(files: FileStore): Promise<string> {
  return uploadBuild(fileURLToPath(DEMO_BUILD), async (content) => (await files.add([{ content }]))[0]!.cid);
}

/** Each start has a new demo chain, so what was indexed from the last one is dropped and indexed again. */
export async function forgetDemoChain(
  records: DeploymentRecords,
  shards: Shards,
  chainStore: ChainStore,
): Promise<void> {
  for (const { id, shard } of await records.onNetwork(DEMO_NETWORK)) await shards.get(shard).drop(namespaceOf(id));
  await records.resetNetwork(DEMO_NETWORK);
  await chainStore.forget(DEMO_NETWORK);
}

/** Without their chain they could only fail, again and again. */
export async function pauseDemoDeployments(records: DeploymentRecords, settings: Settings): Promise<void> {
  if (!networksOf(settings).includes(DEMO_NETWORK)) await records.pauseNetwork(DEMO_NETWORK);
}
