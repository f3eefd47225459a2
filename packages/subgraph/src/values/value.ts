/** Bytes as lower-case hex digits after `0x`. */
export type Hex = `0x${string}`;

/** `digits` x 10^`exponent`. Plain data, like every value here, so that it can cross threads. */
export interface BigDecimal {
  readonly digits: bigint;
  readonly exponent: number;
}

export type ScalarName = "String" | "Bytes" | "Boolean" | "Int" | "Int8" | "BigInt" | "BigDecimal" | "Timestamp";

/** A value as a mapping passes it, before the schema has said what it should be. */
export type StoreValue =
  | { kind: "String"; value: string }
  | { kind: "Bytes"; value: Hex }
  | { kind: "Boolean"; value: boolean }
  | { kind: "Int"; value: number }
  | { kind: "Int8"; value: bigint }
  | { kind: "BigInt"; value: bigint }
  | { kind: "BigDecimal"; value: BigDecimal }
  /** Microseconds since the Unix epoch. */
  | { kind: "Timestamp"; value: bigint }
  | { kind: "List"; value: StoreValue[] }
  | { kind: "Null"; value: null };

/** An entity or a data source context as a mapping sees it. */
export type EntityData = Map<string, StoreValue>;

/** A validated value: the `value` of a StoreValue whose kind the schema gives. */
export type Value = string | number | boolean | bigint | BigDecimal | null | Value[];

/** An entity's values in the order of its type's `stored` fields. */
export type Row = Value[];

/** The canonical text of an id: the string itself, Hex, or the decimal digits of an Int8. */
export type EntityId = string;
