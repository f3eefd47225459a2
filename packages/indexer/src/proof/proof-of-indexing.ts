import { fromHex, isAtLeast, toHex, type BlockPointer, type Hex, type Manifest } from "@sluice/subgraph";
import { FAST_HASHER, FAST_STATE_BYTES } from "./fast-hasher.ts";
import { LEGACY_HASHER } from "./legacy-hasher.ts";
import type { ProofHasher } from "./proof-hasher.ts";
import type { ProofKind } from "./proof-module.ts";

export const HASHERS: Record<ProofKind, ProofHasher> = { fast: FAST_HASHER, legacy: LEGACY_HASHER };

export function proofKindOf(specVersion: string): ProofKind {
  return isAtLeast(specVersion, "0.0.6") ? "fast" : "legacy";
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
  const regionHasher = digest?.length === FAST_STATE_BYTES ? FAST_HASHER : LEGACY_HASHER;
  // graph-node names the region so on every chain.
  const region = digest && regionHasher.finishRegion(`ethereum/${manifest.network}`, digest, block.number);
  const request = { deployment: hash, blockHash: fromHex(block.hash), indexer: indexer && fromHex(indexer), region };
  return toHex(HASHERS[proofKindOf(manifest.specVersion)].proof(request));
}
