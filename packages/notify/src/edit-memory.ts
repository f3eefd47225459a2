import { isDeepStrictEqual } from "node:util";
import { MEMORY, type Condition, type Memory } from "./shapes.ts";

export const isFiring = ({ firing, open }: Memory): boolean => firing || open.length > 0;

/** What must stay the same for an alert's next check to tell whether the trouble that it reported is over. */
function subjectOf(condition: Condition): unknown[] {
  if (condition.kind !== "unmatched") return [condition.kind];
  const { kind, subgraph, entity, where, key } = condition;
  return [kind, subgraph, entity, where, key];
}

/**
 * What an alert remembers once its condition is edited. If it was firing and this memory is not, the edit has ended
 * the alarm, and the caller owes a recovery message. `state` is the present health of a `health` condition's subgraph.
 */
export function memoryAfterEdit(memory: Memory, before: Condition, after: Condition, state?: string): Memory {
  // A firing health alert waits for a good state, whichever states it names, so its next check would not recover.
  const over = after.kind === "health" && !after.states.some((watched) => watched === state);
  if (over || !isDeepStrictEqual(subjectOf(before), subjectOf(after))) return MEMORY.parse({});
  return MEMORY.parse({ firing: memory.firing, open: memory.open });
}
