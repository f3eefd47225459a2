import { packRow, parseSchema } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { EntityCache } from "./entity-cache.ts";

const schema = parseSchema("type Node @entity { id: ID!, parent: Node }");
const pack = (row) => (row ? packRow(schema.entities.get("Node").stored, row) : null);

/** A table whose commits end only when the next begins, or when a load waits for them. */
function laggingDatabase() {
  const stored = new Map();
  let [inFlight, gathered] = [[], []];
  const commit = () => {
    for (const [id, row] of inFlight.splice(0)) stored.set(id, row);
  };
  const rows = (afterCommit) => {
    if (afterCommit) commit();
    return [...stored.values()].filter(Boolean);
  };
  return {
    write: (id, row) => gathered.push([id, row]),
    commit,
    handOver() {
      commit();
      [inFlight, gathered] = [gathered, []];
    },
    load: (requests) =>
      requests.map(({ ids, afterCommit }) => {
        const wanted = new Set(ids);
        return rows(afterCommit).filter(([id]) => wanted.has(id));
      }),
    loadReferring: (_type, _field, parents, afterCommit) => rows(afterCommit).filter((row) => parents.includes(row[1])),
    loadIds: (_type, after, limit, afterCommit) =>
      rows(afterCommit)
        .map(([id]) => id)
        .filter((id) => after === null || id > after)
        .sort()
        .slice(0, limit),
  };
}

const id = fc.constantFrom(..."abcdefgh");
const action = fc.oneof(
  fc.record({ put: id, parent: fc.option(id) }),
  fc.record({ get: id }),
  fc.record({ children: id }),
  fc.record({ misses: fc.constant(2000) }),
  fc.record({
    limit: fc.constantFrom(0, 600, 1500, 5000, 9000),
    then: fc.constantFrom("go on", "go on", "clear", "restart"),
  }),
);

test("whatever it evicts, and however far the database lags, the cache gives the last write", async () => {
  const agrees = (actions) => {
    const database = laggingDatabase();
    const truth = new Map();
    let cache = new EntityCache(schema, database, { emptyTypes: ["Node"], checkImmutables: false });
    let absent = 0;
    for (const { put, parent, get, children, misses, limit, then } of [
      ...actions,
      ...[..."abcdefgh"].map((get) => ({ get })),
    ]) {
      const table = cache.table("Node", "get");
      const key = put ?? get;
      if (key) {
        if (table.peek(key) === undefined) cache.load([[table, [key]]]);
        expect(table.peek(key)).toEqual(pack(truth.get(key)));
      }
      if (put) {
        truth.set(put, parent && [put, parent]);
        table.put(put, pack(truth.get(put)), table.peek(put));
        database.write(put, truth.get(put));
      } else if (children) {
        if (!table.referring(1, children)) cache.loadReferring(table, "parent", [children]);
        const expected = [...truth.keys()].filter((child) => truth.get(child)?.[1] === children);
        expect([...table.referring(1, children)].sort()).toEqual(expected.sort());
      } else if (misses) cache.load([[table, Array.from({ length: misses }, () => `absent ${absent++}`)]]);
      else if (then) {
        database.handOver();
        cache.handedOver(limit);
        if (then === "clear") cache.clear();
        if (then === "clear") expect(cache.bytes).toBe(0);
        if (then !== "restart") continue;
        database.commit();
        cache = new EntityCache(schema, database, { emptyTypes: [], checkImmutables: false });
      }
    }
  };
  await fc.assert(fc.property(fc.array(action, { maxLength: 80, size: "max" }), agrees), { seed: 1, numRuns: 500 });
});

test.each(["nothing", "a hand-over", "a clearing"])("rows that nobody has read are found after %s", (event) => {
  const logSchema = parseSchema("type Node @entity(immutable: true) { id: ID!, parent: Node }");
  const database = laggingDatabase();
  const cache = new EntityCache(logSchema, database, { emptyTypes: ["Node"], checkImmutables: false });
  const written = cache.table("Node", "set");
  expect(written.isWriteOnly).toBe(true);
  for (const row of [
    ["a", null],
    ["b", "a"],
  ]) {
    written.put(row[0], pack(row), undefined);
    database.write(row[0], row);
  }
  if (event !== "nothing") {
    database.handOver();
    cache.handedOver(9000);
  }
  if (event === "a clearing") cache.clear();

  const table = cache.table("Node", "get");
  if (!table.referring(1, "a")) cache.loadReferring(table, "parent", ["a"]);
  expect([...table.referring(1, "a")]).toEqual(["b"]);
  const unknown = ["a", "b", "c"].filter((id) => table.peek(id) === undefined);
  cache.load([[table, unknown]]);
  expect(["a", "b", "c"].map((id) => table.peek(id))).toEqual([pack(["a", null]), pack(["b", "a"]), null]);
});

test("the stored ids are scanned in pages, and rows written meanwhile are not lost", () => {
  const database = laggingDatabase();
  const ids = Array.from({ length: 45_000 }, (_, n) => `old ${n}`);
  for (const id of ids) database.write(id, [id, null]);
  database.handOver();
  database.commit();
  const cache = new EntityCache(schema, database, { emptyTypes: [], checkImmutables: false });
  const table = cache.table("Node", "get");
  for (let page = 0; page < 3; page++) {
    expect(table.peek("never")).toBeUndefined();
    const fresh = Array.from({ length: 2000 }, (_, n) => `a new ${page} ${n}`);
    cache.load([[table, fresh]]);
    for (const id of fresh) table.put(id, pack([id, null]), null);
    ids.push(...fresh);
    table.age();
    table.age();
  }
  expect(table.peek("never")).toBeNull();
  expect(ids.filter((id) => table.peek(id) !== undefined)).toEqual([]);
});
