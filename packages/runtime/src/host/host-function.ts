import type { Version } from "@sluice/subgraph";
import type { Heap } from "../heap/heap.ts";
import type { MappingHost } from "../mapping-host.ts";
import type { HandlerBudget } from "../handler-budget.ts";
import type { EntityCopier } from "../objects/entity-copier.ts";
import { BIG_MATH_GAS_PER_UNIT, CALL_GAS, TEXT_GAS_PER_UNIT } from "../wasm/prices.ts";

/** The handler that a host function serves. */
export interface CallingHandler {
  readonly heap: Heap;
  readonly entities: EntityCopier;
  readonly host: MappingHost;
  readonly budget: HandlerBudget;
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
  /** Whether its time belongs to the profile's line for arithmetic. */
  isArithmetic?: boolean;
  run(caller: CallingHandler, a: number, b: number, c: number, d: number): number | bigint | void;
}

export type HostFunctions = Record<string, HostFunction>;

/** graph-node's prices. */
export const Gas = {
  base: CALL_GAS,
  bigMathPerUnit: BIG_MATH_GAS_PER_UNIT,
  textPerUnit: TEXT_GAS_PER_UNIT,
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
