import type { AbiType } from "../abi/abi.ts";
import type { SourceDocument } from "./manifest-document.ts";
import { type CallOperand, type DeclaredCall, type EvmDataSource, type Mapping, isAtLeast } from "./manifest.ts";
import type { DataSource, EventHandler, NearDataSource, Version } from "./manifest.ts";

const ADDRESS_REQUIRED = "subgraph source address is required";

/** What is wrong with a data source. Templates are not checked (graph-node: chain/ethereum/src/data_source.rs). */
export function* dataSourceFaults(source: DataSource, document: SourceDocument, spec: Version): Generator<string> {
  if (source.endBlock !== null) yield* needsSpec(spec, "0.0.9", "`endBlock`");
  if (source.kind === "ethereum") yield* evmFaults(source, spec);
  if (source.kind === "near" && document.kind === "near") {
    yield* nearFaults(source);
    if (document.mapping.blockHandlers.length > 1) yield "data source has duplicated block handlers";
    if (document.mapping.receiptHandlers.length > 1) yield "data source has duplicated receipt handlers";
  }
  if (source.kind === "subgraph") {
    yield* needsSpec(spec, "1.3.0", "`kind: subgraph`");
    for (const call of source.handlers.flatMap(({ calls }) => calls)) {
      yield* callFaults(call, source.mapping, (operand) =>
        operand.kind.startsWith("event") ? "an entity handler has no `event`" : null,
      );
    }
  }
}

export function* needsSpec(spec: Version, floor: Version, what: string): Generator<string> {
  if (!isAtLeast(spec, floor)) yield `${what} needs specVersion ${floor} or later, but the manifest has ${spec}`;
}

function* evmFaults(source: EvmDataSource, spec: Version): Generator<string> {
  const { eventHandlers, blockHandlers, callHandlers, mapping } = source;
  if (!mapping.abis.has(source.abi))
    yield `\`source.abi\` names \`${source.abi}\`, which is not among \`mapping.abis\``;
  if (!source.address && callHandlers.length + blockHandlers.length > 0) {
    yield `${ADDRESS_REQUIRED} for call and block handlers`;
  }

  const filters = blockHandlers.map(({ filter }) => filter?.kind);
  if (new Set(filters).size < filters.length) yield "data source has duplicated block handlers";
  if (filters.includes("polling") || filters.includes("once")) {
    yield* needsSpec(spec, "0.0.8", "a `polling` or `once` filter");
    if (filters.includes(undefined)) {
      yield "data source has a combination of filtered and non-filtered block handlers that is not allowed";
    }
  }

  for (const handler of eventHandlers) {
    if (handler.receipt && !isAtLeast(mapping.apiVersion, "0.0.7")) yield "`receipt` needs apiVersion 0.0.7 or later";
    if (handler.topics.some((values) => values?.length)) yield* needsSpec(spec, "1.2.0", "a topic filter");
    if (handler.calls.length > 0) yield* needsSpec(spec, "1.2.0", "a declared call");
    for (const call of handler.calls) {
      yield* callFaults(call, mapping, (operand) => eventOperandFault(operand, handler, source, spec));
    }
  }
}

function* nearFaults({ account, accounts, receiptHandler }: NearDataSource): Generator<string> {
  const parts = [...(accounts?.prefixes ?? []), ...(accounts?.suffixes ?? [])];
  if (receiptHandler && account === null && parts.length === 0) {
    yield `${ADDRESS_REQUIRED} for a receipt handler: set \`account\` or \`accounts\``;
  }
  if (parts.includes("")) yield "partial account prefixes and suffixes can't have empty values";
}

function* callFaults(
  call: DeclaredCall,
  { abis }: Mapping,
  operandFault: (operand: CallOperand) => string | null,
): Generator<string> {
  const abi = abis.get(call.abi);
  const faults = [call.address, ...call.args].map(operandFault);
  if (!abi) faults.push(`no ABI is named \`${call.abi}\``);
  else if (!abi.functions.some(({ name }) => name === call.function)) {
    faults.push(`the ABI \`${call.abi}\` has no function \`${call.function}\``);
  }
  for (const fault of faults) if (fault) yield `declared call \`${call.label}\`: ${fault}`;
}

function eventOperandFault(
  operand: CallOperand,
  handler: EventHandler,
  source: EvmDataSource,
  spec: Version,
): string | null {
  if (operand.kind === "entityField") return "an event handler has no `entity`";
  if (operand.kind !== "eventParam" || operand.path.length === 0) return null;
  for (const fault of needsSpec(spec, "1.4.0", "a struct member")) return fault;
  const eventName = handler.event.split("(")[0]?.trim();
  const candidates = [...source.mapping.abis.values()]
    .flatMap(({ events }) => events.filter(({ name }) => name === eventName))
    .flatMap(({ inputs }) => inputs.filter(({ name }) => name === operand.name));
  if (candidates.some(({ type }) => hasMember(type, operand.path))) return null;
  return `the event \`${eventName}\` has no struct member \`${[operand.name, ...operand.path].join(".")}\``;
}

function hasMember(type: AbiType, [step, ...rest]: (string | number)[]): boolean {
  if (step === undefined) return true;
  if (type.kind !== "tuple") return typeof step === "number" && type.kind.toLowerCase().endsWith("array");
  const member = type.components.find(({ name }, index) => step === name || step === index);
  return member !== undefined && hasMember(member.type, rest);
}
