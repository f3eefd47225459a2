import { createRequire } from "node:module";
import type * as Yaml from "yaml";
import { MAX_NESTING } from "../limits.ts";
import { type Document, DocumentError, decodeUtf8 } from "./documents.ts";

const CORE_TAG = "tag:yaml.org,2002:";
/** Aliases may expand a document to this many values for each byte of its text. */
const VALUES_PER_BYTE = 100;
const MAX_VALUES = 5_000_000;

let library: typeof Yaml | undefined;

/** Parses one document, resolving plain scalars as graph-node's YAML library does. */
export function parseYaml(bytes: Uint8Array): Document {
  // Few mappings read YAML, and every mapping thread would pay for loading it.
  const yaml: typeof Yaml = library ?? createRequire(import.meta.url)("yaml");
  library = yaml;
  const parsed = yaml.parseDocument(decodeUtf8(bytes), { schema: "failsafe", uniqueKeys: false, prettyErrors: false });
  if (parsed.errors[0]) throw new DocumentError(parsed.errors[0].message);

  const anchors = new Map<string, { value: Document; size: number; depth: number } | null>();
  const budget = Math.min((bytes.length + 1) * VALUES_PER_BYTE, MAX_VALUES);
  let values = 0;
  let deepest = 0;

  const count = (size: number, depth: number): void => {
    if (depth > MAX_NESTING) throw new DocumentError("recursion limit exceeded");
    values += size;
    if (values > budget) throw new DocumentError("repetition limit exceeded");
    deepest = Math.max(deepest, depth);
  };

  const convert = (node: unknown, depth: number): Document => {
    if (yaml.isAlias(node)) {
      const target = anchors.get(node.source);
      if (!target) throw new DocumentError(target === null ? "recursion limit exceeded" : "unknown anchor");
      count(target.size, depth + target.depth);
      return target.value;
    }
    if (!yaml.isNode(node)) return null;
    const [valuesBefore, deepestBefore] = [values, deepest];
    deepest = 0;
    count(1, depth);
    if (node.anchor) anchors.set(node.anchor, null);
    const content = convertContent(node, depth);
    const value = node.tag?.startsWith("!") && node.tag !== "!" ? { tag: node.tag, value: content } : content;
    if (node.anchor) anchors.set(node.anchor, { value, size: values - valuesBefore, depth: deepest - depth });
    deepest = Math.max(deepest, deepestBefore);
    return value;
  };

  const convertContent = (node: Yaml.Node, depth: number): Document => {
    if (yaml.isSeq(node)) return node.items.map((item) => convert(item, depth + 1));
    if (yaml.isScalar(node)) return resolveScalar(String(node.source ?? ""), node.type === "PLAIN", node.tag);
    const keys = new Set<string>();
    const entries = (yaml.isMap(node) ? node.items : []).map((pair): [Document, Document] => {
      const key = convert(pair.key, depth + 1);
      if (keys.size === keys.add(JSON.stringify(key)).size) throw new DocumentError("duplicate entry in YAML map");
      return [key, convert(pair.value, depth + 1)];
    });
    return { entries };
  };

  return convert(parsed.contents, 0);
}

const SCALARS: Record<string, (text: string) => Document | undefined> = {
  null: (text) => (/^(|~|null|Null|NULL)$/.test(text) ? null : undefined),
  bool: (text) => (/^(true|True|TRUE|false|False|FALSE)$/.test(text) ? /^t/i.test(text) : undefined),
  int: readInteger,
  float: readFloat,
};

function resolveScalar(text: string, plain: boolean, tag: string | undefined): Document {
  if (tag?.startsWith(CORE_TAG)) {
    const name = tag.slice(CORE_TAG.length);
    const value = Object.hasOwn(SCALARS, name) ? SCALARS[name]?.(text) : text;
    if (value === undefined) throw new DocumentError(`invalid value for the tag !!${name}`);
    return value;
  }
  // Digits after a leading zero are text, not octal.
  if (!plain || /^[+-]?0\d+$/.test(text)) return text;
  for (const read of Object.values(SCALARS)) {
    const value = read(text);
    if (value !== undefined) return value;
  }
  return text;
}

function readInteger(text: string): Document | undefined {
  const [, sign, digits] = /^([+-]?)(\d{1,39}|0x[\da-fA-F]{1,32}|0o[0-7]{1,43}|0b[01]{1,128})$/.exec(text) ?? [];
  if (!digits) return undefined;
  const value = sign === "-" ? -BigInt(digits) : BigInt(digits);
  if (value >= 2n ** 128n || value < -(2n ** 127n)) return undefined;
  if (value >= 2n ** 64n || value < -(2n ** 63n)) throw new DocumentError(`integer \`${value}\` does not fit 64 bits`);
  return { number: value.toString() };
}

function readFloat(text: string): Document | undefined {
  if (/^[+-]?\.(inf|Inf|INF)$/.test(text)) return { number: text.startsWith("-") ? "-.inf" : ".inf" };
  if (/^\.(nan|NaN|NAN)$/.test(text)) return { number: ".nan" };
  const value = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/.test(text) ? Number(text) : NaN;
  if (!Number.isFinite(value)) return undefined;
  if (value === 0) return { number: Object.is(value, -0) ? "-0.0" : "0.0" };
  const positional = Math.abs(value) >= 1e-5 && Math.abs(value) < 1e16;
  if (!positional) return { number: value.toExponential().replace("+", "") };
  return { number: Number.isInteger(value) ? `${value}.0` : String(value) };
}
