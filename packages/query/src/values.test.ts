import { formatDecimal, normalizeDecimal } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { openShard, served } from "../test/served.ts";

const VALUES = {
  String: fc
    .oneof(fc.string({ unit: "binary", maxLength: 400, size: "max" }), fc.constantFrom("NULL", `'"\\{,} `, "$1"))
    .map((text) => text.replaceAll("\0", "")),
  Bytes: fc.uint8Array({ maxLength: 200, size: "max" }).map((bytes) => `0x${Buffer.from(bytes).toString("hex")}`),
  Boolean: fc.boolean(),
  Int: fc.integer(),
  Int8: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
  BigInt: fc.bigInt(-(2n ** 600n), 2n ** 600n).map(String),
  BigDecimal: fc
    .record({ digits: fc.bigInt(-(10n ** 33n), 10n ** 33n), exponent: fc.integer({ min: -6000, max: 6000 }) })
    .map((value) => formatDecimal(normalizeDecimal(value))),
  Timestamp: fc.bigInt(-(10n ** 17n), 10n ** 18n).map(String),
};

it("every value is shown as it was written, and found by what is shown", async () => {
  const shard = await openShard();
  onTestFinished(() => shard.close());
  const scalars = Object.entries(VALUES);
  const fields = scalars.map(([name]) => `one${name}: ${name}!, many${name}: [${name}!]!`);
  const { commit, data, namespace, schema } = await served(
    shard,
    `type Thing @entity { id: ID!, ${fields.join(", ")} }`,
  );
  await shard.buildIndexes(namespace, schema);
  const thing = fc.record(
    Object.fromEntries(
      scalars.flatMap(([name, value]) => [
        [`one${name}`, value],
        [`many${name}`, fc.array(value, { maxLength: 3 })],
      ]),
    ),
  );
  let block = 0;
  const roundTrip = fc.asyncProperty(thing, async (values) => {
    await commit({ [++block]: [["Thing", { id: "1", ...values }]] });
    const within = Object.entries(values).map(([name, value]) =>
      Array.isArray(value) ? [`${name}_contains`, value] : [`${name}_in`, [value]],
    );
    const where = { ...values, ...Object.fromEntries(within) };
    const query = `query($where: Thing_filter) { things(where: $where) { ${Object.keys(values).join(" ")} } }`;
    expect(await data(query, { where })).toEqual({ things: [{ ...values }] });
  });
  await fc.assert(roundTrip, { seed: 1, numRuns: 60 });
});
