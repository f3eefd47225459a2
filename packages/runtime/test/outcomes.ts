import { hash } from "node:crypto";
import { HandlerBudget } from "../src/handler-budget.ts";
import { DEFAULT_LIMITS, loadMapping, openEngine } from "../src/index.ts";

/** An allocator for `mappingWith` that moves a pointer along. */
export const BUMP_ALLOCATOR = {
  global: "(global $free (mut i32) (i32.const 1024))",
  allocate: "(global.get $free) (global.set $free (i32.add (global.get $free) (local.get 0)))",
};

/** Uses up all but about `bytes` of the arena. */
export function leaveRoom(heap, bytes) {
  heap.cursor = Math.max(heap.cursor, ((heap.arenaEnd - bytes) & -16) - 4);
}

/** Runs work in a module with or without the built-in functions. Gives its result, memory and gas, or its failure. */
export function outcomesOf(engine, wasm) {
  const mappings = {};
  return (hostOnly, work) => {
    mappings[hostOnly] ??= loadMapping(openEngine(engine), wasm, { apiVersion: "0.0.9", hostOnly });
    const budget = new HandlerBudget(DEFAULT_LIMITS, {});
    try {
      return mappings[hostOnly].run({}, budget, (guest) => {
        const result = work(guest, budget);
        guest.settle();
        return { result, memory: hash("md5", guest.heap.bytes.subarray(0, guest.heap.arenaEnd)), gas: guest.gasUsed };
      });
    } catch (error) {
      return { failure: error.message, kind: error.kind };
    }
  };
}
