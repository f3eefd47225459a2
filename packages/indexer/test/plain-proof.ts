// Both proofs of indexing in their plainest form, on BigInts and a library's hashes, to hold the WASM to.
import { createBLAKE3, createXXHash128 } from "hash-wasm";
import { LEGACY_MODULUS } from "../src/proof/proof-module.ts";

const [wide, narrow] = await Promise.all([createBLAKE3(2048), createBLAKE3(256)]);
const NOTHING = Buffer.alloc(0);
const EVENT_NAMES = { remove: "RemoveEntity", set: "SetEntity", error: "DeterministicError" };
// prettier-ignore
const KINDS = ["String", "Int", "BigDecimal", "Boolean", "List", "Bytes", "BigInt", "Int8", "Timestamp"];

const fromBytes = (bytes) => BigInt(`0x0${Buffer.from(bytes).reverse().toString("hex")}`);

function magnitude(value, length = 0) {
  const digits = value ? (value < 0 ? -value : value).toString(16) : "";
  return Buffer.from(digits.padStart(Math.max(2 * length, digits.length + (digits.length % 2)), "0"), "hex").reverse();
}

// A write is a path from the root and some bytes. Defaults, such as "" and 0, write nothing.
const bytesAt = (path, bytes) => (bytes.length ? [[path, Buffer.from(bytes)]] : []);
const integerAt = (path, value, signChild = 0) => [
  ...(value < 0 ? [[[...path, signChild], NOTHING]] : []),
  ...bytesAt(path, magnitude(value)),
];

/** The legacy proof's kind takes the first child of the value's own path; the fast proof's content has its own. */
function contentAt(path, { kind, value }, valueAt, taken) {
  if (kind === "String") return bytesAt(path, value);
  if (kind === "Bytes") return bytesAt(path, Buffer.from(value.slice(2), "hex"));
  if (kind === "Boolean") return value ? [[path, NOTHING]] : [];
  if (kind === "BigDecimal") {
    return [...integerAt([...path, 1], -value.exponent), ...integerAt(path, value.digits, 2 * taken)];
  }
  if (kind !== "List") return integerAt(path, value, taken);
  return [...value.flatMap((item, index) => valueAt([...path, index + taken], item)), ...integerAt(path, value.length)];
}

function legacyValueAt(path, value) {
  if (value.kind === "Null") return [];
  return [...bytesAt([...path, 0], value.kind.replace("ean", "")), ...contentAt(path, value, legacyValueAt, 1)];
}

function legacyProduct(writes) {
  const varint = (n) => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);
  const factor = ([path, bytes]) => {
    wide.init().update(Uint8Array.of(...path.flatMap((index) => varint(index + 1)), 0));
    return fromBytes(wide.update(bytes).digest("binary"));
  };
  return magnitude(writes.reduce((product, write) => (product * factor(write)) % LEGACY_MODULUS, 1n));
}

function legacyEventAt(path, event) {
  const name = bytesAt([...path, 0], EVENT_NAMES[event.kind]);
  if (event.kind === "error") return [...name, ...integerAt([...path, 1], event.events)];
  const fields = [...(event.data ?? [])].map(([field, value]) => {
    const product = legacyProduct([...bytesAt([0], field), ...legacyValueAt([1], value)]);
    return [[...path, 3, 1], narrow.init().update(product).digest("binary")];
  });
  const key = [...bytesAt([...path, 1], event.type), ...bytesAt([...path, 2], event.id)];
  return [...name, ...key, ...fields, ...integerAt([...path, 3, 2], fields.length)];
}

function fastValueAt(path, value) {
  if (value.kind === "Null") return [];
  return [[path, Buffer.of(KINDS.indexOf(value.kind) + 1)], ...contentAt([...path, 0], value, fastValueAt, 0)];
}

async function fastState(writes) {
  const [p, q] = [(0x1ffffffffffffffen << 64n) | 0x2000000000000007n, 0xfffffffffffffff9n];
  let mixer = BigInt.asUintN(192, -(2n ** 61n) + 1n);
  for (const [path, bytes] of writes) {
    const address = path.reduce((parent, index) => BigInt.asUintN(128, parent * 486187739n + BigInt(index)), 17n);
    const seed = [address, address >> 32n].map((half) => Number(BigInt.asUintN(32, half)));
    const hash = BigInt(`0x${(await createXXHash128(...seed)).update(bytes).digest()}`);
    const next = (hash << 64n) | BigInt.asUintN(63, address >> 64n);
    mixer = BigInt.asUintN(192, p + q * (mixer + next) + 8n * mixer * next);
  }
  return Buffer.concat([magnitude(mixer, 24), magnitude(writes.length, 8)]);
}

async function fastEventAt(path, event) {
  const tag = [path, Buffer.of(Object.keys(EVENT_NAMES).indexOf(event.kind) + 1)];
  if (event.kind === "error") return [tag, ...integerAt([...path, 0], event.events)];
  const writes = [tag, ...bytesAt([...path, 0], event.type), ...bytesAt([...path, 1], event.id)];
  for (const [field, value] of event.data ?? []) {
    writes.push([[...path, 2], await fastState([...bytesAt([0], field), ...fastValueAt([1], value)])]);
  }
  return writes;
}

/** The state after these blocks, each a number and its events. */
export async function plainState(kind, blocks) {
  const writes = [];
  for (const [number, events] of blocks) {
    const path = [1, 0, number, 0];
    for (const [index, event] of events.entries()) {
      writes.push(...(await (kind === "fast" ? fastEventAt : legacyEventAt)([...path, index], event)));
    }
    writes.push(...integerAt(path, events.length));
  }
  return kind === "fast" ? fastState(writes) : legacyProduct(writes);
}
