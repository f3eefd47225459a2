import { buildApi } from "@sluice/query";
import { parseSchema } from "@sluice/subgraph";
import { expect, test } from "vitest";
import { planFilter } from "./explain-filter.ts";

const api = buildApi(
  parseSchema(`
    type Account @entity { id: Bytes!, frozen: Boolean! }
    type Transfer @entity { id: Bytes!, value: BigInt!, to: Account! }`),
);

test.each([
  [{ amount_gt: "1" }, /^where: amount_gt is not known\. .* The fields are id, value, to$/],
  [{ value_above: "1" }, /^where: value_above is not known\. For value there are value, value_not, .*value_gte/],
  [{ value_gt: 1.5 }, 'where: value_gt takes a whole number, such as "1000", not 1.5'],
  [{ value_in: "1" }, "where: value_in takes a list, each item a whole number"],
  [{ or: [{ value: "1" }, { to_: { frozen: "yes" } }] }, 'where: frozen takes true or false, not "yes"'],
  [{ or: { value: "1" } }, "where: or takes a list, each item an object"],
])("the filter %j is refused with what would be valid", (where, message) => {
  expect(() => planFilter(api, "Transfer", where, "where")).toThrow(message);
});
