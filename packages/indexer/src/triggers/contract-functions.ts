import {
  callSignature,
  canonicalSignature,
  encodeAbi,
  fitsAbiType,
  IndexingError,
  signatureHash,
} from "@sluice/subgraph";
import type { Abi, AbiType, EthereumValue, Hex, Mapping } from "@sluice/subgraph";

export interface ContractFunction {
  signature: string;
  selector: string;
  inputs: AbiType[];
  outputs: AbiType[];
}

const known = new WeakMap<Abi, Map<string, ContractFunction>>();

/** Without a signature, the first overload is meant. */
export function findFunction(
  mapping: Mapping,
  contract: string,
  name: string,
  signature: string | null,
): ContractFunction {
  const abi = mapping.abis.get(contract);
  if (!abi) {
    const advice = "try adding it to the 'abis' section of the subgraph manifest";
    throw new IndexingError("deterministic", `Could not find ABI for contract "${contract}", ${advice}`);
  }
  const functions = known.get(abi) ?? new Map<string, ContractFunction>();
  const key = `${name} ${signature}`;
  let found = functions.get(key);
  if (!found) {
    const fn = abi.functions.find(
      (other) => other.name === name && (signature ?? callSignature(other)) === callSignature(other),
    );
    if (!fn) {
      const which = signature === null ? "" : ` with signature \`${signature}\``;
      throw new IndexingError(
        "deterministic",
        `Unknown function "${contract}::${name}"${which} called from WASM runtime`,
      );
    }
    found = {
      signature: canonicalSignature(fn),
      selector: signatureHash(canonicalSignature(fn)).slice(2, 10),
      inputs: fn.inputs.map(({ type }) => type),
      outputs: fn.outputs.map(({ type }) => type),
    };
    known.set(abi, functions.set(key, found));
  }
  return found;
}

/** Null if the arguments do not fit the function. */
export function callData({ selector, inputs }: ContractFunction, args: EthereumValue[]): Hex | null {
  if (args.length !== inputs.length || !args.every((arg, i) => fitsAbiType(arg, inputs[i]!))) return null;
  return `0x${selector}${encodeAbi(args).slice(2)}`;
}
