import type { Hex } from "../values/value.ts";

export type AbiType =
  | { kind: "address" | "bool" | "string" | "bytes" | "function" }
  | { kind: "int" | "uint"; bits: number }
  | { kind: "fixedBytes"; size: number }
  | { kind: "array"; element: AbiType }
  | { kind: "fixedArray"; element: AbiType; length: number }
  | { kind: "tuple"; components: AbiParameter[] };

export interface AbiParameter {
  name: string;
  type: AbiType;
}

export interface AbiEvent {
  name: string;
  anonymous: boolean;
  inputs: (AbiParameter & { indexed: boolean })[];
}

export interface AbiFunction {
  name: string;
  inputs: AbiParameter[];
  outputs: AbiParameter[];
  /** `view` or `pure`. */
  readOnly: boolean;
}

export interface Abi {
  events: AbiEvent[];
  functions: AbiFunction[];
}

/** graph-ts's `ethereum.Value`. */
export type EthereumValue =
  | { kind: "Address" | "FixedBytes" | "Bytes" | "Function"; value: Hex }
  | { kind: "Int" | "Uint"; value: bigint }
  | { kind: "Bool"; value: boolean }
  | { kind: "String"; value: string }
  | { kind: "FixedArray" | "Array" | "Tuple"; value: EthereumValue[] };
