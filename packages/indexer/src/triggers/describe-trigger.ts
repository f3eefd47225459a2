import type { HandlerArgument } from "@sluice/runtime";
import { plainValue, type NamedValue } from "@sluice/subgraph";

/** What tells a trigger from the others of its transaction, for a person who looks for a fault. */
export function describeTrigger(argument: HandlerArgument): { logIndex: number | null; parameters: NamedValue[] } {
  const named = (values: Iterable<{ name: string; value: Parameters<typeof plainValue>[0] }>): NamedValue[] =>
    Array.from(values, ({ name, value }) => ({ name, value: plainValue(value) }));
  switch (argument.kind) {
    case "ethereum/event":
      return { logIndex: argument.event.logIndex, parameters: named(argument.event.params) };
    case "ethereum/call":
      return { logIndex: null, parameters: named(argument.call.inputs) };
    case "entity":
      return { logIndex: null, parameters: named(argument.entity.entries().map(([name, value]) => ({ name, value }))) };
    default:
      return { logIndex: null, parameters: [] };
  }
}
