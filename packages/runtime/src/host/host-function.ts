import type { Version } from "@sluice/subgraph";
import type { Heap } from "../heap/heap.ts";
import type { MappingHost } from "../mapping-host.ts";
import type { Meter } from "../meter.ts";

/** The handler that a host function serves. */
export interface Caller {
  readonly heap: Heap;
  readonly host: MappingHost;
  readonly meter: Meter;
  /** Whether the mapping's apiVersion is at least this one. */
  supports(apiVersion: Version): boolean;
  /** Runs a two-argument export of the same module in a fresh instance. */
  callback(name: string, host: MappingHost, writeArguments: (heap: Heap) => [number, number]): void;
}

export interface HostFunction {
  /** The WASM type: this many i32 parameters, and a result. */
  parameters: number;
  result: "i32" | "i64" | "f64" | null;
  /** Charged for each call. The bytes that it reads and writes are charged as well. */
  gas: number;
  run(caller: Caller, a: number, b: number, c: number, d: number): number | bigint | void;
}

export type HostFunctions = Record<string, HostFunction>;

/** graph-node's prices. */
export const Gas = {
  base: 100_000,
  bigMathPerUnit: 100,
  textPerUnit: 1000,
  documentPerByte: 100_000,
  storeRead: 1_000_000,
  storeWrite: 40_000_000,
  logOrDataSource: 100_000_000,
  chainCall: 5_000_000_000,
} as const;

/** A host function that gives a pointer or a boolean. */
export function returning(parameters: number, run: HostFunction["run"], gas: number = Gas.base): HostFunction {
  return { parameters, result: "i32", gas, run };
}

/** A host function with no result. */
export function acting(parameters: number, run: HostFunction["run"], gas: number = Gas.base): HostFunction {
  return { parameters, result: null, gas, run };
}
