import type { Heap } from "../heap/heap.ts";
import { writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";

/** A parsed JSON or YAML value. Numbers stay text. Only YAML has tags, and keys that are not strings. */
export type Document =
  | null
  | boolean
  | string
  | Document[]
  | { number: string }
  | { entries: [key: Document, value: Document][] }
  | { tag: string; value: Document };

/** Text that is not a document. `try_fromBytes` turns it into a result. */
export class DocumentError extends Error {}

const Kind = { null: 0, boolean: 1, number: 2, string: 3, array: 4, object: 5, tagged: 6 } as const;

export interface DocumentClasses {
  value: TypeId;
  array: TypeId;
  object: TypeId;
  entries: TypeId;
  entry: TypeId;
  wrapped: TypeId;
  result: TypeId;
  bareKeys: boolean;
}

export const JSON_CLASSES: DocumentClasses = {
  value: TypeId.JsonValue,
  array: TypeId.ArrayJsonValue,
  object: TypeId.JsonObject,
  entries: TypeId.ArrayJsonEntry,
  entry: TypeId.JsonEntry,
  wrapped: TypeId.WrappedJsonValue,
  result: TypeId.JsonResult,
  bareKeys: true,
};

export const YAML_CLASSES: DocumentClasses = {
  value: TypeId.YamlValue,
  array: TypeId.ArrayYamlValue,
  object: TypeId.YamlObject,
  entries: TypeId.ArrayYamlEntry,
  entry: TypeId.YamlEntry,
  wrapped: TypeId.WrappedYamlValue,
  result: TypeId.YamlResult,
  bareKeys: false,
};

export function writeDocument(heap: Heap, document: Document, classes: DocumentClasses): number {
  const tagged = (kind: number, payload: number): number => heap.newTagged(classes.value, kind, payload);
  const write = (value: Document): number => {
    if (value === null) return tagged(Kind.null, 0);
    if (typeof value === "boolean") return tagged(Kind.boolean, Number(value));
    if (typeof value === "string") return tagged(Kind.string, writeString(heap, value));
    if (Array.isArray(value)) return tagged(Kind.array, heap.newArray(classes.array, value.map(write)));
    if ("number" in value) return tagged(Kind.number, writeString(heap, value.number));
    if ("tag" in value) {
      return tagged(
        Kind.tagged,
        heap.newPair(TypeId.YamlTaggedValue, writeString(heap, value.tag), write(value.value)),
      );
    }
    const entries = value.entries.map(([key, item]) => {
      const keyPointer = classes.bareKeys && typeof key === "string" ? writeString(heap, key) : write(key);
      return heap.newPair(classes.entry, keyPointer, write(item));
    });
    return tagged(Kind.object, heap.newStruct(classes.object, [heap.newArray(classes.entries, entries)]));
  };
  return write(document);
}

export function decodeUtf8(bytes: Uint8Array): string {
  try {
    return STRICT_UTF8.decode(bytes);
  } catch {
    throw new DocumentError("invalid UTF-8");
  }
}

// A byte order mark stays, as graph-node's JSON parser refuses it and a mapping may depend on that.
const STRICT_UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
