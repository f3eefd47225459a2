import { hash } from "node:crypto";
import { keccak256 } from "@sluice/subgraph";
import type { ProofHasher } from "./proof-hasher.ts";
import { proofModule } from "./proof-module.ts";

export const FAST_STATE_BYTES = 32;

/** The proof of indexing from specVersion 0.0.6 on. The state that it works on is the module's `result`. */
export const FAST_HASHER: ProofHasher = {
  combine(state, earlier) {
    const module = proofModule();
    module.setResult(state);
    const isLegacy = earlier.length !== FAST_STATE_BYTES;
    module.wasm.combine(module.result, module.put(isLegacy ? hash("sha256", earlier, "buffer") : earlier));
    return module.takeResult(FAST_STATE_BYTES);
  },

  finishRegion(name, digest, block) {
    const module = proofModule();
    module.setResult(digest);
    module.wasm.writeNumber(module.result, walk([1, 0]), block + 1);
    write([0], Buffer.from(name));
    return { bytes: module.takeResult(FAST_STATE_BYTES), path: [0] };
  },

  proof({ deployment, blockHash, indexer, region }) {
    const module = proofModule();
    const { wasm, result } = module;
    wasm.reset(result);
    write([1, 0], Buffer.from(deployment));
    write([2], blockHash);
    if (indexer) {
      write([3, 0], indexer);
      wasm.write(result, walk([3]), 0, 0);
    }
    if (region) write(region.path, region.bytes);
    // The state's counter seeds the hash of its mixer.
    const state = Buffer.from(module.takeResult(FAST_STATE_BYTES));
    wasm.hash(result, module.put(state), 24, state.readBigInt64LE(24));
    return keccak256(module.takeResult(16));
  },
};

/** Puts the address at the end of `path` on the module's stack, and gives its level there. */
function walk(path: number[]): number {
  const { wasm } = proofModule();
  wasm.root(0);
  path.forEach((index, level) => wasm.child(level, index));
  return path.length;
}

/** An empty value is a default, and defaults write nothing. */
function write(path: number[], bytes: Uint8Array): void {
  const module = proofModule();
  if (bytes.length) module.wasm.write(module.result, walk(path), module.put(bytes), bytes.length);
}
