import { excerpt, fail } from "../errors.ts";
import { viewBytes } from "../heap/bytes.ts";
import { writeBigInt } from "../heap/numbers.ts";
import { readString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { MAX_DOCUMENT_BYTES } from "../limits.ts";
import { type Document, type DocumentClasses, DocumentError } from "../objects/documents.ts";
import { JSON_CLASSES, YAML_CLASSES, writeDocument } from "../objects/documents.ts";
import { parseJson } from "../objects/parse-json.ts";
import { parseYaml } from "../objects/parse-yaml.ts";
import { type CallingHandler, Gas, type HostFunction, type HostFunctions, returning } from "./host-function.ts";
import { parseInteger } from "./numbers.ts";

function parsers(format: string, parse: (bytes: Uint8Array) => Document, classes: DocumentClasses): HostFunctions {
  const attempt = ({ heap, budget }: CallingHandler, pointer: number): Document | DocumentError => {
    const bytes = viewBytes(heap, pointer);
    budget.charge(bytes.length * Gas.documentPerByte);
    try {
      if (bytes.length <= MAX_DOCUMENT_BYTES) return parse(bytes);
      throw new DocumentError(`${format} size exceeds max size of ${MAX_DOCUMENT_BYTES}`);
    } catch (error) {
      if (!(error instanceof DocumentError)) throw error;
      const start = JSON.stringify(bytes.toString("utf8", 0, 256));
      return new DocumentError(
        `Failed to parse ${format} from byte array: ${excerpt(error.message)}. It starts ${start}`,
      );
    }
  };
  const module = format.toLowerCase();
  return {
    [`${module}.fromBytes`]: returning(1, (caller, bytes) => {
      const document = attempt(caller, bytes);
      return document instanceof DocumentError ? fail(document.message) : writeDocument(caller.heap, document, classes);
    }),
    [`${module}.try_fromBytes`]: returning(1, (caller, bytes) => {
      const { heap } = caller;
      const document = attempt(caller, bytes);
      if (document instanceof DocumentError) {
        return heap.newPair(classes.result, 0, heap.newStruct(TypeId.WrappedBool, [1]));
      }
      return heap.newPair(classes.result, heap.newStruct(classes.wrapped, [writeDocument(heap, document, classes)]), 0);
    }),
  };
}

function toInteger(name: string, pattern: RegExp, wrap: (bits: number, value: bigint) => bigint): HostFunction {
  const run = ({ heap }: CallingHandler, pointer: number): bigint => {
    const text = readString(heap, pointer);
    const value = pattern.test(text) ? parseInteger(text) : null;
    if (value === null || wrap(64, value) !== value) fail(`JSON \`${excerpt(text)}\` cannot be parsed as ${name}`);
    return value;
  };
  return { parameters: 1, result: "i64", gas: Gas.base, run };
}

function toFloat({ heap }: CallingHandler, pointer: number): number {
  const text = readString(heap, pointer);
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return /^[+-]?nan$/i.test(text) ? NaN : fail(`JSON \`${excerpt(text)}\` cannot be parsed as f64`);
}

export const DOCUMENT_FUNCTIONS: HostFunctions = {
  ...parsers("JSON", parseJson, JSON_CLASSES),
  ...parsers("YAML", parseYaml, YAML_CLASSES),
  "json.toI64": toInteger("i64", /^[+-]?\d+$/, BigInt.asIntN),
  "json.toU64": toInteger("u64", /^\+?\d+$/, BigInt.asUintN),
  "json.toF64": { parameters: 1, result: "f64", gas: Gas.base, run: toFloat },
  "json.toBigInt": returning(1, ({ heap }, pointer) => {
    const text = readString(heap, pointer);
    return writeBigInt(heap, parseInteger(text) ?? fail(`JSON \`${excerpt(text)}\` is not a decimal string`));
  }),
};
