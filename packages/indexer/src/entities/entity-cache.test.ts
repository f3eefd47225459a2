import { packRow, parseSchema } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { EntityCache } from "./entity-cache.ts";

const schema = parseSchema("type Node @entity { id: ID!, parent: Node }");
const pack = (row) => row && packRow(schema.entities.get("Node").stored, row);
const id = fc.constantFrom(..."abcdefgh");
const action = fc.oneof(
  fc.record({ put: id, parent: fc.option(id) }),
  fc.record({ children: id }),
  fc.record({ trim: fc.constantFrom(0, 600, 1500) }),
);

test("whatever it evicts, the cache agrees with the database or says that it does not know", () => {
  const agrees = (actions) => {
    const cache = new EntityCache(schema, null, { emptyTypes: ["Node"], checkImmutables: false });
    const table = cache.table("Node", "get");
    const database = new Map();
    for (const { put, parent, children, trim } of actions) {
      if (put) {
        const row = parent && [put, parent];
        table.put(put, pack(row), table.peek(put));
        database.set(put, row);
      } else if (children) {
        const rows = [...database.values()].filter((row) => row?.[1] === children);
        if (!table.referring(1, children)) table.fillReferring(1, children, rows);
        expect([...table.referring(1, children)].sort()).toEqual(rows.map(([child]) => child).sort());
      } else {
        cache.trim(trim);
        if (trim === 0) expect(cache.bytes).toBe(0);
      }
    }
    for (const [key, row] of database) expect([pack(row), undefined]).toContainEqual(table.peek(key));
  };
  fc.assert(fc.property(fc.array(action, { maxLength: 60, size: "max" }), agrees), { seed: 1, numRuns: 300 });
});
