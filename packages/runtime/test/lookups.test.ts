// Passing over a TypedMap's entries with the built-in function must be what graph-ts's own search is.
import { packEntity } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { writeString } from "../src/heap/strings.ts";
import { writeEntity } from "../src/objects/store-values.ts";
import { ModuleReader } from "../src/wasm/binary.ts";
import { LookupFinder } from "../src/wasm/find-lookups.ts";
import { Op } from "../src/wasm/opcodes.ts";
import { parseModule, readFunctionNames, Section } from "../src/wasm/parse-module.ts";
import { onEachEngine } from "./engines.ts";
import { outcomesOf } from "./outcomes.ts";
import { entityOf, probeWasm } from "./probe.ts";

/** The names of the functions in which a search is recognised. */
function searchesIn(wasm) {
  const module = parseModule(wasm);
  const code = new ModuleReader(module.sections.get(Section.code));
  const bodies = code.vector(() => code.sized());
  const finder = new LookupFinder(module, bodies);
  const names = readFunctionNames(module.names);
  const hasSearch = (body) => body.some((byte, at) => byte === Op.loop && finder.find(body.subarray(at + 2)));
  return bodies.flatMap((body, index) => (hasSearch(body) ? names.get(module.imports.length + index) : []));
}

test("the searches that graph-cli compiles are recognised", () => {
  const searches = searchesIn(probeWasm).join();
  expect(searches).toMatch(/TypedMap<[^#]*#get\b/);
  expect(searches).toMatch(/TypedMap<[^#]*#set\b/);
});

test("a search whose keys are compared in another way is left alone", () => {
  // `String.__eq` would now go on where the lengths differ, and return where they agree.
  const lengthsDiffer = Buffer.from("4101764704404100", "hex");
  const altered = Buffer.from(probeWasm);
  altered[altered.indexOf(lengthsDiffer) + 3] = 0x46;
  expect(searchesIn(altered)).toEqual([]);
});

onEachEngine((engine) => {
  const outcome = outcomesOf(engine, probeWasm);

  test("a search gives the same value, failure and gas, also in a damaged heap", async () => {
    const key = fc.stringMatching(/^[ab]{0,7}$/);
    const word = fc.oneof(fc.nat(24), fc.integer({ min: 65_500, max: 65_540 }), fc.integer());
    const damages = fc.array(fc.tuple(fc.nat(300), word), { maxLength: 12 });
    const ends = new Set();
    const agrees = (operation, keys, wanted, damage) => {
      const search = (guest) => {
        const { heap } = guest;
        const start = heap.cursor;
        const map = writeEntity(heap, packEntity(entityOf(Object.fromEntries(keys.map((one) => [one, 1])))));
        const pointer = writeString(heap, wanted);
        const words = (heap.cursor - start) / 4;
        for (const [slot, value] of damage) heap.view.setInt32(start + (slot % words) * 4, value, true);
        guest.settle();
        return guest.exported(operation)(map, pointer);
      };
      const plain = outcome(true, search);
      expect(outcome(false, search)).toEqual(plain);
      ends.add(plain.failure ? "failed" : Boolean(plain.result));
    };
    await fc.assert(
      fc.property(fc.constantFrom("findField", "setField"), fc.array(key, { maxLength: 12 }), key, damages, agrees),
      { seed: 17, numRuns: 1500 },
    );
    expect(ends).toEqual(new Set([true, false, "failed"]));
  });
});
