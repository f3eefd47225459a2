// A mapping's values carry their own kinds, so they are encoded without a type
// (graph-node: `ethereum_encode` in runtime/wasm/src/host_exports.rs).
import type { Hex } from "../values/value.ts";
import type { AbiType, EthereumValue } from "./abi.ts";

/** Encodes a sequence of values. Integers must already fit 256 bits. */
export function encodeAbi(values: EthereumValue[]): Hex {
  return `0x${encodeSequence(values)}`;
}

/** Whether a value may be passed for a parameter of this type. A narrower number or byte string may. */
export function fitsAbiType({ kind, value }: EthereumValue, type: AbiType): boolean {
  switch (kind) {
    case "Uint":
      return type.kind === "uint" && BigInt.asUintN(type.bits, value) === value;
    case "Int":
      return type.kind === "int" && BigInt.asIntN(type.bits, value) === value;
    case "FixedBytes":
      return type.kind === "fixedBytes" && value.length - 2 <= type.size * 2;
    case "Array":
      return type.kind === "array" && value.every((item) => fitsAbiType(item, type.element));
    case "FixedArray":
      return (
        type.kind === "fixedArray" &&
        type.length === value.length &&
        value.every((item) => fitsAbiType(item, type.element))
      );
    case "Tuple":
      return (
        type.kind === "tuple" &&
        type.components.length === value.length &&
        type.components.every((component, i) => fitsAbiType(value[i]!, component.type))
      );
    default:
      return type.kind === kind.toLowerCase();
  }
}

function isDynamic({ kind, value }: EthereumValue): boolean {
  if (kind === "Tuple" || kind === "FixedArray") return value.some(isDynamic);
  return kind === "Array" || kind === "Bytes" || kind === "String";
}

function encodeSequence(values: EthereumValue[]): string {
  const parts = values.map((value) => ({ dynamic: isDynamic(value), digits: encodeValue(value) }));
  const headDigits = parts.reduce((sum, { dynamic, digits }) => sum + (dynamic ? 64 : digits.length), 0);
  let head = "";
  let tail = "";
  for (const { dynamic, digits } of parts) {
    head += dynamic ? word((headDigits + tail.length) / 2) : digits;
    if (dynamic) tail += digits;
  }
  return head + tail;
}

function encodeValue({ kind, value }: EthereumValue): string {
  switch (kind) {
    case "Address":
      return value.slice(2).padStart(64, "0");
    case "FixedBytes":
    case "Function":
      return value.slice(2).padEnd(64, "0");
    case "Int":
    case "Uint":
      return word(BigInt.asUintN(256, value));
    case "Bool":
      return word(Number(value));
    case "Bytes":
      return packed(value.slice(2));
    case "String":
      return packed(Buffer.from(value).toString("hex"));
    case "Array":
      return word(value.length) + encodeSequence(value);
    case "FixedArray":
    case "Tuple":
      return encodeSequence(value);
  }
}

function word(value: number | bigint): string {
  return value.toString(16).padStart(64, "0");
}

function packed(digits: string): string {
  return word(digits.length / 2) + digits.padEnd(Math.ceil(digits.length / 64) * 64, "0");
}
