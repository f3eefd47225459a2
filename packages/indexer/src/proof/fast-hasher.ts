import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { keccak256, type PackedEntity } from "@sluice/subgraph";
import {
  eventsPath,
  type FinishedRegion,
  type ProofEvent,
  type ProofHasher,
  type ProofRequest,
} from "./proof-hasher.ts";

/** The exports of assembly/. */
interface FastHashModule {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  heapBase(): number;
  root(level: number): void;
  child(level: number, index: number): void;
  reset(state: number): void;
  copy(to: number, from: number): void;
  write(state: number, level: number, bytes: number, length: number): void;
  writeTag(state: number, level: number, tag: number): void;
  writeNumber(state: number, level: number, value: number): void;
  writeField(state: number, level: number, named: number, cell: number): void;
  combine(state: number, other: number): void;
  hash(out: number, bytes: number, length: number, seed: bigint): void;
}

// Node's types leave WebAssembly out, and this is all that is needed of it.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: FastHashModule };
};

const STATE_BYTES = 32;
const PAGE_BYTES = 65_536;
const MAX_NAMES = 2048;
/** The level of a block's event list; `eventsPath` has this many steps. */
const EVENTS = 4;

const EVENT_TAGS = { remove: 1, set: 2, error: 3 };

export function openFastHash(): FastHashModule {
  const code = readFileSync(new URL("../../dist/fast-hash.wasm", import.meta.url));
  return new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
}

/** The proof of indexing from specVersion 0.0.6 on. A `level` names an address on the module's stack. */
export class FastHasher implements ProofHasher {
  readonly #wasm = openFastHash();
  readonly #block = (this.#wasm.heapBase() + 15) & ~15;
  readonly #marked = this.#block + STATE_BYTES;
  readonly #other = this.#marked + STATE_BYTES;
  readonly #names = new Map<string, number>();
  readonly #scratch = this.#other + STATE_BYTES * (1 + MAX_NAMES);
  #memory = Buffer.from(this.#wasm.memory.buffer);

  constructor() {
    this.#reserve(PAGE_BYTES);
  }

  startBlock(block: number): void {
    this.#wasm.reset(this.#block);
    this.#walk(eventsPath(block));
  }

  write(index: number, event: ProofEvent): void {
    const state = this.#block;
    const level = EVENTS + 1;
    this.#wasm.child(EVENTS, index);
    this.#wasm.writeTag(state, level, EVENT_TAGS[event.kind]);
    if (event.kind === "error") return this.#wasm.writeNumber(state, this.#child(level, 0), event.events);
    this.#text(state, this.#child(level, 0), event.type);
    this.#text(state, this.#child(level, 1), event.id);
    if (event.kind === "set") this.#entity(this.#child(level, 2), event.entity);
  }

  mark(): void {
    this.#wasm.copy(this.#marked, this.#block);
  }

  rewind(): void {
    this.#wasm.copy(this.#block, this.#marked);
  }

  finishBlock(events: number, previous: Uint8Array | null): Uint8Array {
    this.#wasm.writeNumber(this.#block, EVENTS, events);
    if (previous) {
      // Any other length is a legacy state, which a graft has carried over.
      this.#memory.set(previous.length === STATE_BYTES ? previous : hash("sha256", previous, "buffer"), this.#other);
      this.#wasm.combine(this.#block, this.#other);
    }
    return this.#blockState();
  }

  finishRegion(name: string, digest: Uint8Array, block: number): FinishedRegion {
    this.#memory.set(digest, this.#block);
    this.#wasm.writeNumber(this.#block, this.#walk([1, 0]), block + 1);
    this.#text(this.#block, this.#walk([0]), name);
    return { bytes: this.#blockState(), path: [0] };
  }

  proof({ deployment, blockHash, indexer, region }: ProofRequest): Uint8Array {
    const [wasm, state] = [this.#wasm, this.#block];
    wasm.reset(state);
    this.#text(state, this.#walk([1, 0]), deployment);
    this.#bytes(state, this.#walk([2]), blockHash);
    if (indexer) {
      this.#bytes(state, this.#walk([3, 0]), indexer);
      wasm.write(state, 1, 0, 0);
    }
    if (region) this.#bytes(state, this.#walk(region.path), region.bytes);
    wasm.hash(this.#other, state, 24, this.#memory.readBigInt64LE(state + 24));
    return keccak256(this.#memory.subarray(this.#other, this.#other + 16));
  }

  #blockState(): Uint8Array {
    return new Uint8Array(this.#memory.subarray(this.#block, this.#block + STATE_BYTES));
  }

  /** Fields have no order, so each is hashed alone, from the root. */
  #entity(level: number, { names, starts, cells }: PackedEntity): void {
    this.#wasm.root(level + 1);
    this.#reserve(cells.length);
    this.#memory.write(cells, this.#scratch, "latin1");
    for (let index = 0; index < names.length; index++) {
      const named = this.#names.get(names[index]!) ?? this.#name(names[index]!, level + 1, cells.length);
      this.#wasm.writeField(this.#block, level, named, this.#scratch + starts[index]!);
    }
  }

  /** The state of a field that has only its name so far, which is the same in every entity. */
  #name(name: string, root: number, scratchUsed: number): number {
    if (this.#names.size === MAX_NAMES) this.#names.clear();
    const state = this.#other + STATE_BYTES * (1 + this.#names.size);
    this.#names.set(name, state);
    this.#wasm.reset(state);
    this.#text(state, this.#child(root, 0), name, scratchUsed);
    return state;
  }

  #text(state: number, level: number, text: string, scratchUsed = 0): void {
    const at = this.#scratch + scratchUsed;
    this.#reserve(scratchUsed + 3 * text.length);
    this.#written(state, level, at, this.#memory.write(text, at));
  }

  #bytes(state: number, level: number, bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#memory.set(bytes, this.#scratch);
    this.#written(state, level, this.#scratch, bytes.length);
  }

  /** An empty value is a default, and defaults write nothing. */
  #written(state: number, level: number, at: number, length: number): void {
    if (length) this.#wasm.write(state, level, at, length);
  }

  #child(level: number, index: number): number {
    this.#wasm.child(level, index);
    return level + 1;
  }

  #walk(path: number[]): number {
    this.#wasm.root(0);
    return path.reduce((level, index) => this.#child(level, index), 0);
  }

  #reserve(bytes: number): void {
    const lacking = this.#scratch + bytes + 1 - this.#memory.length;
    if (lacking <= 0) return;
    this.#wasm.memory.grow(Math.ceil(lacking / PAGE_BYTES));
    this.#memory = Buffer.from(this.#wasm.memory.buffer);
  }
}
