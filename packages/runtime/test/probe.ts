import { join } from "node:path";
import { packEntity, RowLayout, toHex, unpackEntity } from "@sluice/subgraph";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import { loadMapping, openEngine } from "../src/index.ts";

export const probeWasm = (await buildSubgraph(join(import.meta.dirname, "subgraphs/probe"))).wasm();

/** The store value that a JavaScript value stands for. Hex text and buffers are Bytes. */
function valueOf(value) {
  if (value?.kind) return value;
  if (value === null) return { kind: "Null", value };
  if (value instanceof Uint8Array) return { kind: "Bytes", value: toHex(value) };
  if (typeof value === "object") return { kind: "BigDecimal", value };
  return { kind: { string: "String", bigint: "BigInt", number: "Int", boolean: "Boolean" }[typeof value], value };
}

export const entityOf = (fields) => new Map(Object.entries(fields).map(([name, value]) => [name, valueOf(value)]));

/** The layout of a type whose fields take these values. */
export function layoutFor(fields) {
  const scalarOf = (value) =>
    [value].flatMap((one) => (one.kind === "List" ? one.value : one)).find(({ kind }) => kind !== "Null")?.kind ??
    "Int";
  return new RowLayout(
    fields.map(([name, value, nullable = false]) => ({
      name,
      scalar: scalarOf(value),
      list: value.kind === "List",
      nullable,
    })),
  );
}

/** These fields as a host gives them to a mapping. */
export function rowOf(fields) {
  const data = entityOf(fields);
  return { layout: layoutFor([...data]), row: packEntity(data).cells, withNulls: true };
}

export const hex = (digits) => Buffer.from(digits, "hex");

export function failureOf(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error("It did not fail");
}

/** Drives subgraphs/probe. Each call gives the value that the handler stored. */
export function probeOn(engine, options = {}) {
  let mapping;
  const invoke = (handler, argument, host = {}, invokeOptions = {}) => {
    mapping ??= loadMapping(openEngine(engine), probeWasm, { apiVersion: "0.0.9", ...options });
    let stored;
    mapping.invoke(
      handler,
      argument,
      { set: (_type, _id, data) => (stored = unpackEntity(data).get("value")), ...host },
      invokeOptions,
    );
    return stored;
  };
  const evaluate = (op, a = null, b = null, host = {}, invokeOptions = {}) =>
    invoke("evaluate", { kind: "entity", entity: entityOf({ op, a, b }) }, host, invokeOptions);
  return { invoke, evaluate, run: (...args) => evaluate(...args).value, gasUsed: () => mapping.gasUsed };
}
