import type { EthereumValue } from "@sluice/subgraph";
import { fail } from "../errors.ts";
import { readHex, writeHex } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import { readBigInt, writeBigInt } from "../heap/numbers.ts";
import { readString, writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { checkNesting } from "./store-values.ts";

const KINDS: EthereumValue["kind"][] = [
  "Address",
  "FixedBytes",
  "Bytes",
  "Int",
  "Uint",
  "Bool",
  "String",
  "FixedArray",
  "Array",
  "Tuple",
  "Function",
];

export function readEthereumValue(heap: Heap, pointer: number, depth = 0): EthereumValue {
  checkNesting(depth);
  heap.open(pointer, 4);
  const kind = KINDS[heap.field(pointer, 0)];
  const payload = heap.field(pointer, 2);
  switch (kind) {
    case "Address":
      return { kind, value: readHex(heap, payload, 20) };
    case "Function":
      return { kind, value: readHex(heap, payload, 24) };
    case "Bytes":
      return { kind, value: readHex(heap, payload) };
    case "FixedBytes": {
      const value = readHex(heap, payload);
      if (heap.length > 32) fail(`fixed bytes hold at most 32 bytes, not ${heap.length}`);
      return { kind, value };
    }
    case "Int":
    case "Uint": {
      const value = readBigInt(heap, payload);
      if (value !== (kind === "Int" ? BigInt.asIntN(256, value) : BigInt.asUintN(256, value))) {
        const sign = value < 0n ? "negative" : "positive";
        fail(`a ${sign} BigInt of ${heap.length} bytes does not fit ${kind === "Int" ? "an int256" : "a uint256"}`);
      }
      return { kind, value };
    }
    case "Bool":
      return { kind, value: (payload | heap.field(pointer, 3)) !== 0 };
    case "String":
      return { kind, value: readString(heap, payload) };
    case undefined:
      return fail(`value ${heap.field(pointer, 0)} is out of range for EthereumValueKind`);
    default:
      return { kind, value: readEthereumValues(heap, payload, depth + 1) };
  }
}

export function readEthereumValues(heap: Heap, pointer: number, depth = 1): EthereumValue[] {
  return heap.readArray(pointer, (item) => readEthereumValue(heap, item, depth + 1));
}

export function writeEthereumValue(heap: Heap, value: EthereumValue): number {
  return heap.newTagged(TypeId.EthereumValue, KINDS.indexOf(value.kind), writePayload(heap, value));
}

function writePayload(heap: Heap, { kind, value }: EthereumValue): number {
  switch (kind) {
    case "Address":
    case "FixedBytes":
    case "Bytes":
    case "Function":
      return writeHex(heap, value);
    case "Int":
    case "Uint":
      return writeBigInt(heap, value);
    case "Bool":
      return Number(value);
    case "String":
      return writeString(heap, value);
    default:
      return writeEthereumValues(heap, value);
  }
}

export function writeEthereumValues(heap: Heap, values: EthereumValue[]): number {
  const items = values.map((value) => writeEthereumValue(heap, value));
  return heap.newArray(TypeId.ArrayEthereumValue, items);
}
