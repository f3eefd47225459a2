import type { EntityId } from "@sluice/subgraph";

/** With these, a full layer takes about one id in a thousand for one of its own. */
const BITS_PER_ID = 16;
const PROBES = 6;
const FIRST_CAPACITY = 2 ** 10;
/** Layers grow fourfold up to this capacity, so that there are few, and then twofold, so that little is unused. */
const LARGE_CAPACITY = 2 ** 20;

/**
 * A Bloom filter of ids, at two to four bytes for each. It grows by adding layers, since a layer cannot be resized
 * without the ids that it holds.
 */
export class IdFilter {
  bytes = 0;
  /** Each has a power of two of bits. */
  readonly #layers: Int32Array[] = [];
  #capacity = 0;
  /** How many more ids fit the last layer. */
  #room = 0;

  /** False is certain. True is rarely wrong. */
  mayHold(id: EntityId): boolean {
    return this.#layers.length > 0 && this.#holds(...hashesOf(id));
  }

  add(id: EntityId): void {
    const [first, stride] = hashesOf(id);
    if (this.#holds(first, stride)) return;
    if (this.#room === 0) this.#addLayer();
    this.#room--;
    const layer = this.#layers.at(-1)!;
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = (first + probe * stride) & (32 * layer.length - 1);
      layer[bit >>> 5]! |= 1 << bit;
    }
  }

  #holds(first: number, stride: number): boolean {
    return this.#layers.some((layer) => {
      for (let probe = 0; probe < PROBES; probe++) {
        const bit = (first + probe * stride) & (32 * layer.length - 1);
        if (!(layer[bit >>> 5]! & (1 << bit))) return false;
      }
      return true;
    });
  }

  #addLayer(): void {
    this.#capacity = this.#capacity * (this.#capacity < LARGE_CAPACITY ? 4 : 2) || FIRST_CAPACITY;
    this.#room = this.#capacity;
    const layer = new Int32Array((this.#capacity * BITS_PER_ID) / 32);
    this.#layers.push(layer);
    this.bytes += layer.byteLength;
  }
}

/** Two independent hashes. The second is odd, so that the probes of one id all differ. */
function hashesOf(id: string): [number, number] {
  let a = 0x811c9dc5;
  let b = id.length;
  for (let i = 0; i < id.length; i++) {
    const code = id.charCodeAt(i);
    a = Math.imul(a ^ code, 0x01000193);
    b = Math.imul(b ^ (b >>> 15) ^ code, 0x5bd1e995);
  }
  return [mix(a), mix(b) | 1];
}

/** Lets every bit of a hash affect its low bits, which choose the probes. */
function mix(hash: number): number {
  const once = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
