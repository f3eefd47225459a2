import { fromHex, isAtLeast, toHex, type BlockPointer, type Hex, type Manifest } from "@sluice/subgraph";
import { FastHasher } from "./fast-hasher.ts";
import { LegacyHasher } from "./legacy-hasher.ts";
import type { ProofHasher } from "./proof-hasher.ts";

let fast: FastHasher | undefined;

/** A thread runs one block at a time, so its deployments share a hasher. */
export function hasherFor(specVersion: string): ProofHasher {
  return isAtLeast(specVersion, "0.0.6") ? (fast ??= new FastHasher()) : new LegacyHasher();
}

export interface ProofQuery {
  subgraph: { hash: string; manifest: Pick<Manifest, "specVersion" | "network"> };
  block: BlockPointer;
  /** The running state as of that block; null if no handler had run. */
  digest: Uint8Array | null;
  indexer: Hex | null;
}

export function proofOfIndexing({ subgraph: { hash, manifest }, block, digest, indexer }: ProofQuery): Hex {
  // Up to the graft block, a graft holds its base's states, which may be of the other kind. Their length tells.
  const regionHasher = digest?.length === 32 ? (fast ??= new FastHasher()) : new LegacyHasher();
  // graph-node names the region so on every chain.
  const region = digest && regionHasher.finishRegion(`ethereum/${manifest.network}`, digest, block.number);
  const request = { deployment: hash, blockHash: fromHex(block.hash), indexer: indexer && fromHex(indexer), region };
  return toHex(hasherFor(manifest.specVersion).proof(request));
}
