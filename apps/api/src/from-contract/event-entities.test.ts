import { buildApi } from "@sluice/query";
import { parseAbi, parseSchema } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { entitiesOf } from "./event-entities.ts";
import { abiOf, schemaOf } from "./event-project.ts";

const event = (name, ...names) => ({
  type: "event",
  name,
  inputs: names.map((each) => ({ name: each, type: "uint8" })),
});

it("gives names that are reserved, repeated or missing a name of their own", () => {
  const abi = [
    event("Deposit", "id", "_to", "to", "", "value_in"),
    event("Deposit"),
    event("Deposits"),
    event("query"),
  ];
  const entities = entitiesOf(parseAbi(abi).events);
  expect(entities.map(({ name }) => name)).toEqual(["Deposit", "Deposit2", "Deposits2", "QueryEvent"]);
  expect(entities[0].fields.map(({ name }) => name)).toEqual(["idParam", "to", "to2", "param3", "valueIn"]);
});

it("makes a valid schema and API, and the same ABI, of any events", async () => {
  const words = ["", "id", "Int", "int8", "a", "A", "a_in", "as", "$", "__x", "2", "or", "block_number", "_meta", '"'];
  const name = fc.constantFrom(...words, "x".repeat(70));
  const { parameter } = fc.letrec((tie) => ({
    parameter: fc.oneof(
      { maxDepth: 2 },
      fc.record({ name, type: fc.constantFrom("int24", "bool[]", "string", "address[2]", "bytes4[][]") }),
      fc.record({
        name,
        type: fc.constantFrom("tuple", "tuple[][2]"),
        components: fc.array(tie("parameter"), { minLength: 1, maxLength: 3 }),
      }),
    ),
  }));
  const inputs = fc.array(
    fc.tuple(parameter, fc.boolean()).map(([input, indexed]) => ({ ...input, indexed })),
    { maxLength: 5 },
  );
  const abis = fc.array(fc.record({ type: fc.constant("event"), name, inputs }), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(abis, async (abi) => {
    const { events } = parseAbi(abi);
    const schema = parseSchema(schemaOf({ events }));
    expect(schema.entities.size).toBe(events.length);
    buildApi(schema);
    expect(parseAbi(JSON.parse(abiOf({ events }))).events).toEqual(events);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
