import { z } from "zod";
import { parseAbiType } from "./abi-type.ts";
import type { Abi, AbiParameter } from "./abi.ts";

const parameter = z.object({
  name: z.string().nullish(),
  type: z.string(),
  indexed: z.boolean().nullish(),
  get components() {
    return z.array(parameter).nullish();
  },
});

const item = z.object({
  name: z.string(),
  inputs: z.array(parameter).nullish(),
  outputs: z.array(parameter).nullish(),
  anonymous: z.boolean().nullish(),
  stateMutability: z.string().nullish(),
  constant: z.boolean().nullish(),
});

const entries = z.array(z.looseObject({ type: z.string().default("function") }));

/** Solidity's JSON ABI, bare or inside a Foundry, Hardhat or Truffle artifact. */
const document = z.union([
  entries,
  z.object({ abi: entries }).transform((artifact) => artifact.abi),
  z.object({ compilerOutput: z.object({ abi: entries }) }).transform((artifact) => artifact.compilerOutput.abi),
]);

/**
 * Reads the events and functions of an ABI, or throws an Error that names the entry at fault.
 * An entry with a type that cannot be encoded, such as a library's storage pointer, is left out: graph-node
 * accepts such an ABI as long as the entry is not used.
 */
export function parseAbi(json: unknown): Abi {
  const parsed = document.safeParse(json);
  if (!parsed.success)
    throw new Error('an ABI is a JSON array of entries, or an object with such an array under "abi"');
  const abi: Abi = { events: [], functions: [] };
  for (const [index, entry] of parsed.data.entries()) {
    if (entry.type !== "event" && entry.type !== "function") continue;
    const { data, error } = item.safeParse(entry);
    if (!data) {
      const [issue] = error.issues;
      throw new Error(`entry ${index} of the ABI has a bad \`${issue?.path.join(".")}\`: ${issue?.message}`);
    }
    const inputs = resolveParameters(data.inputs);
    const outputs = resolveParameters(data.outputs);
    if (!inputs || !outputs) continue;
    if (entry.type === "event") {
      const flagged = inputs.map((input, i) => ({ ...input, indexed: data.inputs?.[i]?.indexed ?? false }));
      abi.events.push({ name: data.name, anonymous: data.anonymous ?? false, inputs: flagged });
    } else {
      const readOnly = data.stateMutability ? ["view", "pure"].includes(data.stateMutability) : !!data.constant;
      abi.functions.push({ name: data.name, inputs, outputs, readOnly });
    }
  }
  return abi;
}

function resolveParameters(parameters: z.infer<typeof parameter>[] | null | undefined): AbiParameter[] | null {
  const resolved: AbiParameter[] = [];
  for (const { name, type: text, components } of parameters ?? []) {
    const members = resolveParameters(components);
    const type = members && parseAbiType(text, members);
    if (!type) return null;
    resolved.push({ name: name ?? "", type });
  }
  return resolved;
}
