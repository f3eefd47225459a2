// Loads the WASM of assembly/. A proof thread loads little else, so this file imports no other package.
import { readFileSync } from "node:fs";
import type { LogChunk } from "./event-log.ts";

/** graph-node has two generations of the proof: `legacy` before specVersion 0.0.6, and `fast` from it on. */
export type ProofKind = "legacy" | "fast";

type HashEvents = (state: number, block: number, total: number, start: number, end: number) => number;

/** The exports of assembly/index.ts. Its functions take addresses in its memory. */
interface ProofExports {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  heapBase(): number;
  hashFastEvents: HashEvents;
  root(level: number): void;
  child(level: number, index: number): void;
  reset(state: number): void;
  write(state: number, level: number, bytes: number, length: number): void;
  writeNumber(state: number, level: number, value: number): void;
  combine(state: number, other: number): void;
  hash(out: number, bytes: number, length: number, seed: bigint): void;
  hashLegacyEvents: HashEvents;
  setModulus(bytes: number): void;
  blake3(out: number, bytes: number, length: number): void;
}

// Node's types leave WebAssembly out, and this is all that is needed of it.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: ProofExports };
};

/** The prime of the legacy proof: `P` in src/crypto/hasher.rs of the stable-hash crate. */
export const LEGACY_MODULUS = BigInt(
  "50763434429823703141085322590076158163032399096130816327134180611270739679038131809123861970975131471260" +
    "68473740823406087674219083874521927406102504884523123413614841031144460455419291870229795980912821617078" +
    "13893128470138127498727502746500411830091445835216322945189965318833385537372145861764144559655849331293" +
    "79474747808392433032576309945590584603359054260866543918929486383805924215982747035136255123252119828736" +
    "13472314939716564336016269975237429297415142155593948182291102676913841970757750164311947222628301579362" +
    "2652706604535623136902831581637275314074553942039263472515423713366344495524733341031029964603383",
);

const PAGE_BYTES = 65_536;
/** Room for a state of either kind. */
const RESULT_BYTES = 320;
/** The module reads whole vectors, and so a little past an input's end. */
const SLACK_BYTES = 32;

/** One thread's instance of the module. */
export class ProofModule {
  readonly wasm: ProofExports;
  /** Where a call may put its result. */
  readonly result: number;
  #memory: Buffer;

  constructor() {
    const code = readFileSync(new URL("../../dist/proof.wasm", import.meta.url));
    this.wasm = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
    this.result = this.wasm.heapBase();
    this.#memory = Buffer.from(this.wasm.memory.buffer);
    const modulus = Buffer.from(LEGACY_MODULUS.toString(16).padStart(2 * 264, "0"), "hex").reverse();
    this.wasm.setModulus(this.put(modulus));
  }

  /** Copies an input in, over the one before, and gives its address. */
  put(bytes: Uint8Array): number {
    const at = this.result + RESULT_BYTES;
    const lacking = at + bytes.length + SLACK_BYTES - this.#memory.length;
    if (lacking > 0) {
      this.wasm.memory.grow(Math.ceil(lacking / PAGE_BYTES));
      this.#memory = Buffer.from(this.wasm.memory.buffer);
    }
    this.#memory.set(bytes, at);
    return at;
  }

  setResult(bytes: Uint8Array): void {
    this.#memory.set(bytes, this.result);
  }

  takeResult(length: number): Uint8Array {
    return new Uint8Array(this.#memory.subarray(this.result, this.result + length));
  }

  /** The state of each of the chunk's parts. */
  hashChunk(kind: ProofKind, { bytes, parts }: LogChunk): Uint8Array[] {
    const hashEvents = kind === "fast" ? this.wasm.hashFastEvents : this.wasm.hashLegacyEvents;
    const at = this.put(bytes);
    return parts.map(({ block, total, end }, index) =>
      this.takeResult(hashEvents(this.result, block, total, at + (parts[index - 1]?.end ?? 0), at + end)),
    );
  }
}

let shared: ProofModule | undefined;

/** Every use of the module is synchronous, so a thread needs one instance. */
export function proofModule(): ProofModule {
  shared ??= new ProofModule();
  return shared;
}
