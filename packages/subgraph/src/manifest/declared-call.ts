import { z } from "zod";
import type { CallOperand, DeclaredCall } from "./manifest.ts";
import { expecting, readHex, scalar } from "./scalars.ts";

const MAX_LENGTH = 4096;
const FORM =
  "a call such as Token[event.address].balanceOf(event.params.to), " +
  "whose operands are event.address, event.params.<name>, entity.<field> or an address";

/** A handler's `calls`: labels with an expression each. */
export const declaredCalls: z.ZodType<DeclaredCall[]> = z
  .record(z.string(), scalar(FORM, parseCall), expecting("a map of labels to calls"))
  .nullish()
  .transform((calls) => Object.entries(calls ?? {}).map(([label, call]) => ({ label, ...call })));

function parseCall(expression: string): Omit<DeclaredCall, "label"> | null {
  const parts = expression.length <= MAX_LENGTH && /^([^[]+)\[([^\]]+)\]\s*\.([^(]+)\(([^)]*)\)$/.exec(expression);
  if (!parts) return null;
  const [, abi = "", target = "", fn = "", operands = ""] = parts;
  const address = parseOperand(target);
  const args = operands.trim() ? operands.split(",").map(parseOperand) : [];
  if (!address || !args.every((operand) => operand !== null)) return null;
  return { abi: abi.trim(), address, function: fn.trim(), args };
}

function parseOperand(input: string): CallOperand | null {
  const operand = input.trim();
  if (operand === "event.address") return { kind: "eventAddress" };
  const address = /^0x.{40}$/i.test(operand) && readHex(operand);
  if (address) return { kind: "literal", address };
  const [root, member, name, ...path] = operand.split(".");
  if (root === "entity" && member && name === undefined) return { kind: "entityField", name: member };
  if (root !== "event" || member !== "params" || !name || path.includes("")) return null;
  return { kind: "eventParam", name, path: path.map((step) => (/^\d+$/.test(step) ? Number(step) : step)) };
}
