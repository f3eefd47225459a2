import type { AbiEvent, AbiFunction, AbiParameter, AbiType } from "./abi.ts";

const MAX_TYPE_DEPTH = 80;
const TOKEN = /\s*(tuple\(|[A-Za-z_$][\w$]*|\[\s*\d*\s*\]|\S)/gy;

/** Reads a Solidity type such as `(bool, address[2])[]`. A bare `tuple` stands for `components`. */
export function parseAbiType(text: string, components?: AbiParameter[]): AbiType | null {
  const tokens = Array.from(text.matchAll(TOKEN), (match) => match[1] ?? "");
  let position = 0;

  const readTuple = (depth: number): AbiType | null => {
    const members: AbiParameter[] = [];
    while (tokens[position] !== ")") {
      const type = readType(depth + 1);
      if (!type) return null;
      members.push({ name: "", type });
      if (tokens[position] === ",") position++;
      else if (tokens[position] !== ")") return null;
    }
    position++;
    return { kind: "tuple", components: members };
  };

  const readType = (depth: number): AbiType | null => {
    if (depth > MAX_TYPE_DEPTH) return null;
    const token = tokens[position++] ?? "";
    let type: AbiType | null;
    if (token === "(" || token === "tuple(") type = readTuple(depth);
    else type = token === "tuple" && components ? { kind: "tuple", components } : elementaryType(token);
    for (; type; position++) {
      const suffix = /^\[\s*(\d*)\s*\]$/.exec(tokens[position] ?? "");
      if (!suffix) break;
      const length = Number(suffix[1]);
      if (++depth > MAX_TYPE_DEPTH || (suffix[1] && length === 0)) return null;
      type = suffix[1] ? { kind: "fixedArray", element: type, length } : { kind: "array", element: type };
    }
    return type;
  };

  const type = readType(0);
  return position === tokens.length ? type : null;
}

function elementaryType(name: string): AbiType | null {
  if (name === "address" || name === "bool" || name === "string" || name === "bytes" || name === "function") {
    return { kind: name };
  }
  const [, stem, digits] = /^(u?int|bytes)(\d*)$/.exec(name) ?? [];
  const size = digits ? Number(digits) : 256;
  if (stem === "bytes") return size >= 1 && size <= 32 ? { kind: "fixedBytes", size } : null;
  if (stem !== "int" && stem !== "uint") return null;
  return size >= 8 && size <= 256 && size % 8 === 0 ? { kind: stem, bits: size } : null;
}

/** The type as it stands in a signature. */
export function formatAbiType(type: AbiType): string {
  switch (type.kind) {
    case "int":
    case "uint":
      return `${type.kind}${type.bits}`;
    case "fixedBytes":
      return `bytes${type.size}`;
    case "array":
      return `${formatAbiType(type.element)}[]`;
    case "fixedArray":
      return `${formatAbiType(type.element)}[${type.length}]`;
    case "tuple":
      return formatParameters(type.components);
    default:
      return type.kind;
  }
}

function formatParameters(parameters: AbiParameter[]): string {
  return `(${parameters.map(({ type }) => formatAbiType(type)).join(",")})`;
}

/** `name(inputs)`, the form that is hashed. */
export function canonicalSignature({ name, inputs }: AbiEvent | AbiFunction): string {
  return name + formatParameters(inputs);
}

/** `Name(indexed address,uint256)`, as a manifest names an event. */
export function eventSignature({ name, inputs }: AbiEvent): string {
  return `${name}(${inputs.map(({ type, indexed }) => (indexed ? "indexed " : "") + formatAbiType(type)).join(",")})`;
}

/** `name(inputs):(outputs)`, as a mapping names a function. */
export function callSignature(fn: AbiFunction): string {
  return canonicalSignature(fn) + (fn.outputs.length ? `:${formatParameters(fn.outputs)}` : "");
}
