import type { ProofHasher } from "./proof-hasher.ts";
import { LEGACY_MODULUS, proofModule } from "./proof-module.ts";

const NOTHING = new Uint8Array();

/** The proof of indexing before specVersion 0.0.6. assembly/legacy/events.ts explains its addresses and factors. */
export const LEGACY_HASHER: ProofHasher = {
  combine: (state, earlier) => littleEndian((fromLittleEndian(state) * fromLittleEndian(earlier)) % LEGACY_MODULUS),

  finishRegion(name, digest, block) {
    const factors = [fromLittleEndian(digest), factor([1, 0], littleEndian(block + 1)), factor([0], Buffer.from(name))];
    return { bytes: finish(factors), path: [0, 1] };
  },

  proof({ deployment, blockHash, indexer, region }) {
    const factors = [factor([1, 0], Buffer.from(deployment)), factor([2], blockHash)];
    if (indexer) factors.push(factor([3, 0], NOTHING), factor([3], indexer));
    if (region) factors.push(factor(region.path, region.bytes), factor([0, 2], littleEndian(1)));
    return finish(factors);
  },
};

/** Every step of these paths is below 127, and so takes one byte of the address. */
function factor(path: number[], bytes: Uint8Array): bigint {
  return fromLittleEndian(blake3(Buffer.concat([Uint8Array.of(...path.map((index) => index + 1), 0), bytes]), 256));
}

function finish(factors: bigint[]): Uint8Array {
  return blake3(littleEndian(factors.reduce((product, next) => (product * next) % LEGACY_MODULUS)), 32);
}

function blake3(bytes: Uint8Array, length: number): Uint8Array {
  const module = proofModule();
  module.wasm.blake3(module.result, module.put(bytes), bytes.length);
  return module.takeResult(length);
}

function fromLittleEndian(bytes: Uint8Array): bigint {
  return BigInt(`0x0${Buffer.from(bytes).reverse().toString("hex")}`);
}

function littleEndian(value: bigint | number): Uint8Array {
  const digits = value.toString(16);
  return new Uint8Array(Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex").reverse());
}
