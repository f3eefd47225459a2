import { invalidArgument } from "../request/coerce.ts";
import { type Input, integerOf, textOf } from "../request/input.ts";
import type { Selected } from "../request/select.ts";
import { decodeCursor } from "./cursor.ts";

export type BlockChoice =
  | { kind: "latest"; atLeast: number }
  | { kind: "number"; number: number }
  | { kind: "cursor"; number: number; mark: string | null }
  | { kind: "hash"; hash: `0x${string}` };

/**
 * Neighbouring root fields that ask for the same block. As in graph-node, they succeed or fail together. See its
 * graphql/src/execution/query.rs.
 */
export interface BlockGroup {
  block: BlockChoice;
  allowErrors: boolean;
  fields: Selected[];
}

function explicitBlock(block: Input): BlockChoice {
  if (block instanceof Map) {
    const digits = /^(?:0x)?((?:[\da-f]{2})*)$/i.exec(textOf(block.get("hash")) ?? "-")?.[1];
    const number = integerOf(block.get(block.has("number") ? "number" : "number_gte"));
    if (digits !== undefined) return { kind: "hash", hash: `0x${digits.toLowerCase()}` };
    if (number !== null && !block.has("hash")) {
      return block.has("number") ? { kind: "number", number } : { kind: "latest", atLeast: number };
    }
  }
  throw invalidArgument("block", block);
}

function blockOf({ args }: Selected): BlockChoice {
  const block = args.get("block") ?? null;
  if (block !== null) return explicitBlock(block);
  const after = textOf(args.get("after"));
  if (after === null) return { kind: "latest", atLeast: -1 };
  const cursor = decodeCursor(after);
  return { kind: "cursor", number: cursor.block, mark: cursor.mark };
}

/** The order of an answer's keys within a group, after the entity fields. */
const LATE_FIELDS = new Map(Object.entries({ _meta: 1, __typename: 1, __schema: 2, __type: 2, _logs: 3 }));

export const isEntityField = ({ name }: Selected): boolean => !LATE_FIELDS.has(name);

export function groupByBlock(fields: Selected[]): BlockGroup[] {
  const groups: BlockGroup[] = [];
  for (const field of fields) {
    const block = blockOf(field);
    const allowErrors = textOf(field.args.get("subgraphError")) === "allow";
    const last = groups.at(-1);
    if (last && JSON.stringify(last.block) === JSON.stringify(block)) {
      last.fields.push(field);
      last.allowErrors &&= allowErrors;
    } else groups.push({ block, allowErrors, fields: [field] });
  }
  const rank = ({ name }: Selected): number => LATE_FIELDS.get(name) ?? 0;
  for (const group of groups) group.fields.sort((a, b) => rank(a) - rank(b));
  return groups;
}
