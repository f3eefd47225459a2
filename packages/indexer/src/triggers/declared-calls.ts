import type { StateRead } from "@sluice/chain";
import type { AbiType, BlockPointer, CallOperand, DeclaredCall, EthereumValue, Mapping } from "@sluice/subgraph";
import type { Subgraph } from "@sluice/subgraph";
import { callData, findFunction } from "./contract-functions.ts";

const NONE: readonly StateRead[] = [];

type Resolve = (operand: Exclude<CallOperand, { kind: "literal" }>, wanted: AbiType) => EthereumValue | undefined;

export function declaresCalls({ manifest }: Subgraph): boolean {
  return [...manifest.dataSources, ...manifest.templates].some(
    (source) =>
      (source.kind === "ethereum" && source.eventHandlers.some(({ calls }) => calls.length)) ||
      (source.kind === "subgraph" && source.handlers.some(({ calls }) => calls.length)),
  );
}

/** Declared calls only warm a cache, so one that cannot be formed is left to the handler. */
export function declaredReads(
  calls: DeclaredCall[],
  mapping: Mapping,
  block: BlockPointer,
  resolve: Resolve,
): readonly StateRead[] {
  if (!calls.length) return NONE;
  const valueOf = (operand: CallOperand, wanted: AbiType | undefined): EthereumValue | undefined =>
    operand.kind === "literal" ? { kind: "Address", value: operand.address } : wanted && resolve(operand, wanted);

  return calls.flatMap((call): StateRead[] => {
    if (!mapping.abis.get(call.abi)?.functions.some(({ name }) => name === call.function)) return [];
    const fn = findFunction(mapping, call.abi, call.function, null);
    const target = valueOf(call.address, { kind: "address" });
    const args = call.args.flatMap((operand, i) => valueOf(operand, fn.inputs[i]) ?? []);
    const data = callData(fn, args);
    return data && target?.kind === "Address" ? [{ kind: "call", block, address: target.value, data }] : [];
  });
}
