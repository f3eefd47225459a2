import * as fc from "fast-check";
import { expect, it } from "vitest";
import { mergeAlternatives } from "./merge-alternatives.ts";

const compare = (field, operator, value) => ({ kind: "compare", field, operator, value });
const all = (...filters) => ({ kind: "and", filters });
const many = (term) => ({ kind: "or", filters: Array.from({ length: 1000 }, (_, i) => all(...term(i))) });
const NUMBERS = Array.from({ length: 1000 }, (_, i) => i);

it("makes one list of a thousand equalities, also within a child", () => {
  expect(mergeAlternatives(many((i) => [compare("a", "equal", i)]))).toEqual(compare("a", "in", NUMBERS));
  const child = (filter) => ({ kind: "child", field: "kids", filter });
  expect(mergeAlternatives(many((i) => [child(all(compare("a", "equal", i)))]))).toEqual(
    child(compare("a", "in", NUMBERS)),
  );
});

it("puts a list before terms that have further conditions", () => {
  const filter = many((i) => [compare("b", "gt", 1), compare("a", "equal", i)]);
  expect(mergeAlternatives(filter)).toEqual(all(compare("a", "in", NUMBERS), filter));
});

function matches(filter, row) {
  if (filter.kind === "and") return filter.filters.every((each) => matches(each, row));
  if (filter.kind === "or") return filter.filters.some((each) => matches(each, row));
  if (filter.kind === "child") return (row.kids ?? []).some((kid) => matches(filter.filter, kid));
  const [cell, { operator, value }] = [row[filter.field], filter];
  return operator === "in" ? cell !== null && value.includes(cell) : operator === "gt" ? cell > value : cell === value;
}

it("matches the same rows as the filter that it was given", async () => {
  const [number, field] = [fc.nat(12), fc.constantFrom("a", "b")];
  const leaf = fc
    .oneof(
      fc.tuple(field, fc.constant("equal"), fc.option(number)),
      fc.tuple(field, fc.constant("gt"), number),
      fc.tuple(field, fc.constant("in"), fc.array(number, { maxLength: 2 })),
    )
    .map((parts) => compare(...parts));
  const term = fc.array(leaf, { minLength: 1, maxLength: 3 }).map((filters) => all(...filters));
  const child = term.map((filter) => ({ kind: "child", field: "kids", filter }));
  const terms = fc.array(fc.oneof({ arbitrary: term, weight: 5 }, child), { maxLength: 40, size: "max" });
  const kid = fc.record({ a: fc.option(number), b: fc.option(number) });
  const row = fc.tuple(kid, fc.array(kid, { maxLength: 2 })).map(([own, kids]) => ({ ...own, kids }));
  const property = fc.property(terms, row, (filters, one) => {
    const filter = { kind: "or", filters };
    expect(matches(mergeAlternatives(filter), one)).toBe(matches(filter, one));
  });
  await fc.assert(property, { seed: 21, numRuns: 1000 });
});
