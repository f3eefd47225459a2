import * as fc from "fast-check";
import { encodeAbiParameters, parseAbiParameters } from "viem";
import { describe, expect, it } from "vitest";
import { putHex, takeHex } from "./bytes.ts";
import { formatAbiType, parseAbiType } from "./abi-type.ts";
import { decodeAbi, decodeLog } from "./decode-abi.ts";
import { encodeAbi, fitsAbiType } from "./encode-abi.ts";
import { parseAbi } from "./parse-abi.ts";

const hex = (length) =>
  fc
    .uint8Array(length ? { minLength: length, maxLength: length } : {})
    .map((b) => `0x${Buffer.from(b).toString("hex")}`);
const word = (value) => value.toString(16).padStart(64, "0");

const LEAVES = {
  address: ["Address", hex(20)],
  bool: ["Bool", fc.boolean()],
  string: ["String", fc.string({ unit: "grapheme" })],
  bytes: ["Bytes", hex(0)],
  bytes7: ["FixedBytes", hex(7)],
  uint256: ["Uint", fc.bigInt(0n, 2n ** 256n - 1n)],
  int64: ["Int", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
};

const { typeText } = fc.letrec((tie) => ({
  typeText: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...Object.keys(LEAVES)),
    tie("typeText").map((element) => `${element}[]`),
    tie("typeText").map((element) => `${element}[2]`),
    fc.array(tie("typeText"), { minLength: 1, maxLength: 3 }).map((members) => `(${members.join(",")})`),
  ),
}));

function valueOf(type) {
  const of = (kind, values) => values.map((value) => ({ kind, value }));
  if (type.kind === "tuple") return of("Tuple", fc.tuple(...type.components.map((member) => valueOf(member.type))));
  if (type.kind === "array") return of("Array", fc.array(valueOf(type.element), { maxLength: 3 }));
  if (type.kind === "fixedArray") return of("FixedArray", fc.tuple(valueOf(type.element), valueOf(type.element)));
  return of(...LEAVES[formatAbiType(type)]);
}

const plain = ({ value }) => (Array.isArray(value) ? value.map(plain) : value);

describe("the ABI codec", () => {
  it("encodes as viem does, and decodes what it encoded", async () => {
    const typed = typeText.chain((text) => fc.tuple(fc.constant(text), valueOf(parseAbiType(text))));
    await fc.assert(
      fc.property(fc.array(typed, { minLength: 1, maxLength: 3 }), (pairs) => {
        const types = pairs.map(([text]) => parseAbiType(text));
        const values = pairs.map(([, value]) => value);
        const parameters = parseAbiParameters(pairs.map(([text]) => text).join(","));
        expect(encodeAbi(values)).toBe(encodeAbiParameters(parameters, values.map(plain)));
        expect(decodeAbi(types, encodeAbi(values))).toEqual(values);
        expect(values.every((value, i) => fitsAbiType(value, types[i]))).toBe(true);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it("gives values or null for any data", async () => {
    const words = fc.array(
      fc.oneof(
        fc.nat(8).map((n) => n * 32),
        fc.nat(4),
        fc.bigInt(0n, 2n ** 256n - 1n),
      ),
    );
    await fc.assert(
      fc.property(typeText, words, (text, data) => {
        const values = decodeAbi([parseAbiType(text)], `0x${data.map(word).join("")}`);
        expect(values === null || values.length === 1).toBe(true);
      }),
      { seed: 2, numRuns: 500 },
    );
  });

  it("keeps the whole word of a narrow integer, and replaces bytes that are not UTF-8", () => {
    expect(decodeAbi([parseAbiType("uint8")], `0x${word(300)}`)).toEqual([{ kind: "Uint", value: 300n }]);
    expect(decodeAbi([parseAbiType("string")], `0x${word(32)}${word(2)}ff61`)).toEqual([
      { kind: "String", value: "\uFFFDa" },
    ]);
  });

  it("reads spaces in a type, and refuses what is no type", () => {
    expect(formatAbiType(parseAbiType("(bool, address )[]"))).toBe("(bool,address)[]");
    for (const text of ["", "uint7", "bytes33", "(bool", "bool[0]", "bool x", "(".repeat(5000)]) {
      expect(parseAbiType(text)).toBeNull();
    }
  });

  it("gives an indexed string as its hash, and no values for a log with other topics", () => {
    const inputs = [
      { name: "name", type: "string", indexed: true },
      { name: "fee", type: "uint256" },
    ];
    const [event] = parseAbi({ abi: [{ type: "event", name: "Register", inputs }] }).events;
    const topics = [`0x${word(1)}`, `0x${word(2)}`];
    expect(decodeLog(event, topics, `0x${word(9)}`)).toEqual([
      { kind: "FixedBytes", value: topics[1] },
      { kind: "Uint", value: 9n },
    ]);
    expect(decodeLog(event, [...topics, topics[0]], `0x${word(9)}`)).toBeNull();
  });

  it("names the entry of an ABI that is malformed", () => {
    expect(() => parseAbi([{ type: "constructor" }, { type: "event" }])).toThrow("entry 1 of the ABI has a bad `name`");
  });
});

it("short and long bytes go to hex and back at any offset", async () => {
  const roundTrips = (bytes, offset) => {
    const hex = `0x${Buffer.from(bytes).toString("hex")}`;
    const buffer = Buffer.alloc(offset + bytes.length);
    const mixedCase = hex.replace(/[a-f]/g, (digit, at) => (at % 3 ? digit.toUpperCase() : digit));
    expect(putHex(buffer, offset, mixedCase)).toBe(bytes.length);
    expect([...buffer.subarray(offset)]).toEqual([...bytes]);
    expect(takeHex(buffer, offset, bytes.length)).toBe(hex);
  };
  await fc.assert(fc.property(fc.uint8Array({ maxLength: 200, size: "max" }), fc.nat(5), roundTrips), { seed: 1 });
});
