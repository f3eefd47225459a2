import { createBLAKE3 } from "hash-wasm";
import { unpackEntity, type EntityData, type StoreValue } from "@sluice/subgraph";
import {
  eventsPath,
  type FinishedRegion,
  type ProofEvent,
  type ProofHasher,
  type ProofRequest,
} from "./proof-hasher.ts";

const MODULUS = BigInt(
  "50763434429823703141085322590076158163032399096130816327134180611270739679038131809123861970975131471260" +
    "68473740823406087674219083874521927406102504884523123413614841031144460455419291870229795980912821617078" +
    "13893128470138127498727502746500411830091445835216322945189965318833385537372145861764144559655849331293" +
    "79474747808392433032576309945590584603359054260866543918929486383805924215982747035136255123252119828736" +
    "13472314939716564336016269975237429297415142155593948182291102676913841970757750164311947222628301579362" +
    "2652706604535623136902831581637275314074553942039263472515423713366344495524733341031029964603383",
);

const EVENT_NAMES = { remove: "RemoveEntity", set: "SetEntity", error: "DeterministicError" };
const NOTHING = new Uint8Array();

const [wideHash, narrowHash] = await Promise.all([createBLAKE3(2048), createBLAKE3(256)]);

/** The bytes that lead from the root to a value: a varint of n + 1 for each step to child n. */
type Address = number[];

function child(address: Address, index: number): Address {
  const next = [...address];
  let rest = index + 1;
  for (; rest >= 128; rest = Math.floor(rest / 128)) next.push((rest % 128) + 128);
  next.push(rest);
  return next;
}

const walk = (path: number[]): Address => path.reduce(child, []);
const fromLittleEndian = (bytes: Uint8Array): bigint => BigInt(`0x0${Buffer.from(bytes).reverse().toString("hex")}`);

/** An integer's magnitude, without trailing zero bytes. */
function littleEndian(value: bigint | number): Buffer {
  const digits = (value < 0 ? -value : value).toString(16);
  return Buffer.from(digits === "0" ? "" : digits.length % 2 ? `0${digits}` : digits, "hex").reverse();
}

/** A product of hashes, so that the order of writes does not matter. */
class Product {
  value: bigint;

  constructor(value = 1n) {
    this.value = value;
  }

  multiply(factor: bigint): void {
    this.value = (this.value * factor) % MODULUS;
  }

  write(address: Address, bytes: Uint8Array): void {
    wideHash.init().update(Uint8Array.of(...address, 0));
    this.multiply(fromLittleEndian(wideHash.update(bytes).digest("binary")));
  }

  bytes(address: Address, bytes: Uint8Array | string): void {
    if (bytes.length) this.write(address, typeof bytes === "string" ? Buffer.from(bytes) : bytes);
  }

  /** `used` counts the children that the enclosing value has already taken at this address. */
  integer(address: Address, value: bigint | number, used = 0): void {
    if (value < 0) this.write(child(address, used), NOTHING);
    this.bytes(address, littleEndian(value));
  }

  storeValue(address: Address, { kind, value }: StoreValue): void {
    if (kind === "Null") return;
    this.bytes(child(address, 0), kind === "Boolean" ? "Bool" : kind);
    switch (kind) {
      case "String":
        return this.bytes(address, value);
      case "Bytes":
        return this.bytes(address, Buffer.from(value.slice(2), "hex"));
      case "Boolean":
        return value ? this.write(address, NOTHING) : undefined;
      case "BigDecimal":
        this.integer(child(address, 1), -value.exponent);
        return this.integer(address, value.digits, 2);
      case "List":
        value.forEach((item, index) => this.storeValue(child(address, index + 1), item));
        return this.integer(address, value.length);
      default:
        return this.integer(address, value, 1);
    }
  }

  entity(address: Address, data: EntityData): void {
    for (const [name, value] of data) {
      const member = new Product();
      member.bytes(walk([0]), name);
      member.storeValue(walk([1]), value);
      this.write(child(address, 1), member.finish());
    }
    this.integer(child(address, 2), data.size);
  }

  finish(): Uint8Array {
    return narrowHash.init().update(littleEndian(this.value)).digest("binary");
  }
}

/** The proof of indexing before specVersion 0.0.6. */
export class LegacyHasher implements ProofHasher {
  #product = new Product();
  #events: Address = [];
  #marked = 1n;

  startBlock(block: number): void {
    this.#product = new Product();
    this.#events = walk(eventsPath(block));
  }

  write(index: number, event: ProofEvent): void {
    const [product, address] = [this.#product, child(this.#events, index)];
    product.bytes(child(address, 0), EVENT_NAMES[event.kind]);
    if (event.kind === "error") return product.integer(child(address, 1), event.events);
    product.bytes(child(address, 1), event.type);
    product.bytes(child(address, 2), event.id);
    if (event.kind === "set") product.entity(child(address, 3), unpackEntity(event.entity));
  }

  mark(): void {
    this.#marked = this.#product.value;
  }

  rewind(): void {
    this.#product.value = this.#marked;
  }

  finishBlock(events: number, previous: Uint8Array | null): Uint8Array {
    this.#product.integer(this.#events, events);
    if (previous) this.#product.multiply(fromLittleEndian(previous));
    return new Uint8Array(littleEndian(this.#product.value));
  }

  finishRegion(name: string, digest: Uint8Array, block: number): FinishedRegion {
    const state = new Product(fromLittleEndian(digest));
    state.integer(walk([1, 0]), block + 1);
    state.bytes(walk([0]), name);
    return { bytes: state.finish(), path: [0, 1] };
  }

  proof({ deployment, blockHash, indexer, region }: ProofRequest): Uint8Array {
    const product = new Product();
    product.bytes(walk([1, 0]), deployment);
    product.bytes(walk([2]), blockHash);
    if (indexer) {
      product.write(walk([3, 0]), NOTHING);
      product.bytes(walk([3]), indexer);
    }
    if (region) {
      product.bytes(walk(region.path), region.bytes);
      product.integer(walk([0, 2]), 1);
    }
    return product.finish();
  }
}
