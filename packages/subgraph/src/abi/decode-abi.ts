// graph-node decodes without validating (chain/ethereum/src/data_source.rs): padding is not checked, and an integer
// keeps its whole word. Which logs a subgraph sees depends on that, so a stricter library cannot be used.
import type { Hex } from "../values/value.ts";
import type { AbiEvent, AbiType, EthereumValue } from "./abi.ts";

/** Positions count hex digits. */
const WORD = 64;

/** Offsets may point at the same bytes again and again, so a short input could decode to a huge value. */
const MAX_DECODED_WORDS = 4_000_000;

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

class Undecodable extends Error {}
const UNDECODABLE = new Undecodable();

/** Decodes a sequence of values, or gives null if the data does not hold them. */
export function decodeAbi(types: AbiType[], data: Hex): EthereumValue[] | null {
  try {
    return new Decoder(data).sequence(types, 2);
  } catch (error) {
    if (error instanceof Undecodable) return null;
    throw error;
  }
}

/** An event's values in the order of its inputs, or null if the log has another shape. Topic 0 is not compared. */
export function decodeLog(event: AbiEvent, topics: Hex[], data: Hex): EthereumValue[] | null {
  const bodyTypes: AbiType[] = [];
  for (const input of event.inputs) if (!input.indexed) bodyTypes.push(input.type);
  let topic = event.anonymous ? 0 : 1;
  if (topics.length !== topic + event.inputs.length - bodyTypes.length) return null;
  const body = decodeAbi(bodyTypes, data);
  if (!body) return null;
  let next = 0;
  return event.inputs.map(({ type, indexed }) => {
    if (!indexed) return body[next++]!;
    const word = topics[topic++]!;
    return wordValue(type, word, 2) ?? { kind: "FixedBytes", value: word };
  });
}

/** Null for the types that do not fit one word. */
function wordValue(type: AbiType, data: string, at: number): EthereumValue | null {
  switch (type.kind) {
    case "address":
      return { kind: "Address", value: `0x${data.slice(at + 24, at + WORD)}` };
    case "uint":
      return { kind: "Uint", value: wordAt(data, at) };
    case "int":
      return { kind: "Int", value: BigInt.asIntN(256, wordAt(data, at)) };
    case "bool":
      return { kind: "Bool", value: wordAt(data, at) !== 0n };
    case "fixedBytes":
      return { kind: "FixedBytes", value: `0x${data.slice(at, at + type.size * 2)}` };
    case "function":
      return { kind: "Function", value: `0x${data.slice(at, at + 48)}` };
    default:
      return null;
  }
}

function wordAt(data: string, at: number): bigint {
  return BigInt(`0x${data.slice(at, at + WORD)}`);
}

function isDynamic(type: AbiType): boolean {
  if (type.kind === "tuple") return type.components.some((component) => isDynamic(component.type));
  if (type.kind === "fixedArray") return isDynamic(type.element);
  return type.kind === "array" || type.kind === "bytes" || type.kind === "string";
}

function headWords(type: AbiType): number {
  if (isDynamic(type)) return 1;
  if (type.kind === "tuple") return type.components.reduce((sum, component) => sum + headWords(component.type), 0);
  return type.kind === "fixedArray" ? type.length * headWords(type.element) : 1;
}

class Decoder {
  readonly #data: string;
  #budget = MAX_DECODED_WORDS;

  constructor(data: string) {
    this.#data = data;
  }

  /** Offsets within a sequence count from its start. */
  sequence(types: AbiType[], start: number): EthereumValue[] {
    let at = start;
    return types.map((type) => {
      const value = this.#value(type, isDynamic(type) ? start + this.#size(at) * 2 : at);
      at += headWords(type) * WORD;
      return value;
    });
  }

  #value(type: AbiType, at: number): EthereumValue {
    this.#spend(1);
    switch (type.kind) {
      case "tuple": {
        const types = type.components.map((component) => component.type);
        return { kind: "Tuple", value: this.sequence(types, at) };
      }
      case "fixedArray":
        return { kind: "FixedArray", value: this.#repeated(type.element, type.length, at) };
      case "array":
        return { kind: "Array", value: this.#repeated(type.element, this.#size(at), at + WORD) };
      case "bytes":
        return { kind: "Bytes", value: `0x${this.#packed(at)}` };
      case "string":
        return { kind: "String", value: utf8.decode(Buffer.from(this.#packed(at), "hex")) };
      default:
        this.#need(at + WORD);
        return wordValue(type, this.#data, at)!;
    }
  }

  #repeated(element: AbiType, length: number, at: number): EthereumValue[] {
    this.#need(at + length * headWords(element) * WORD);
    if (length > this.#budget) throw UNDECODABLE;
    return this.sequence(new Array<AbiType>(length).fill(element), at);
  }

  #packed(at: number): string {
    const end = at + WORD + this.#size(at) * 2;
    this.#need(end);
    this.#spend((end - at) / WORD);
    return this.#data.slice(at + WORD, end);
  }

  #size(at: number): number {
    this.#need(at + WORD);
    return Number(wordAt(this.#data, at));
  }

  #need(end: number): void {
    if (end > this.#data.length) throw UNDECODABLE;
  }

  #spend(words: number): void {
    this.#budget -= words;
    if (this.#budget < 0) throw UNDECODABLE;
  }
}
