import { normalizeDecimal } from "@sluice/subgraph";
import * as fc from "fast-check";

// Lengths change next to powers of two, so half of the values lie there.
export const integer = fc.oneof(
  fc
    .tuple(fc.nat(700), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
    .map(([bits, d, sign]) => sign * 2n ** BigInt(bits) + d),
  fc.tuple(fc.bigInt(-(2n ** 700n), 2n ** 700n), fc.nat(700)).map(([value, bits]) => value >> BigInt(bits)),
);
export const decimal = fc
  .record({ digits: fc.bigInt(-(10n ** 33n), 10n ** 33n), exponent: fc.integer({ min: -300, max: 300 }) })
  .map(normalizeDecimal);
const of = (kind, value) => fc.record({ kind: fc.constant(kind), value }, { noNullPrototype: true });
export const { storeValue } = fc.letrec((tie) => ({
  storeValue: fc.oneof(
    of(
      "String",
      fc.string({ unit: "binary", maxLength: 80 }).map((text) => text.replaceAll("\0", "")),
    ),
    of(
      "Bytes",
      fc.uint8Array({ maxLength: 90, size: "max" }).map((bytes) => `0x${Buffer.from(bytes).toString("hex")}`),
    ),
    of("Boolean", fc.boolean()),
    of("Int", fc.integer()),
    of("Int8", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
    of("Timestamp", fc.bigInt(-(2n ** 62n), 2n ** 62n)),
    of("BigInt", integer),
    of("BigDecimal", decimal),
    of("Null", fc.constant(null)),
    of("List", fc.array(tie("storeValue"), { maxLength: 4 })),
  ),
}));
