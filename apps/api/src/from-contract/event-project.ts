import { eventSignature, formatAbiType } from "@sluice/subgraph";
import type { AbiEvent, AbiParameter, AbiType, Hex, Subgraph } from "@sluice/subgraph";
import { stringify } from "yaml";
import { BLOCK_FIELDS, entitiesOf, type EventEntity } from "./event-entities.ts";

export interface Contract {
  network: string;
  address: Hex;
  startBlock: number;
  events: AbiEvent[];
}

export const PATHS = { schema: "schema.graphql", abi: "abis/Contract.json", mapping: "src/mapping.ts" };

/** How a manifest refers to each file: by its path in a project, or by an IPFS link once deployed. */
type Links = Record<keyof typeof PATHS, string | { "/": string }>;

const ABI = "Contract";
const HANDLER = "handleEvent";

/** One data source for each event, whose context tells the shared mapping what to save. */
export function manifestOf({ network, address, startBlock, events }: Contract, links: Links): string {
  const dataSource = ({ name, event, fields }: EventEntity): object => {
    const text = (data: string): object => ({ type: "String", data });
    const names = (chosen: EventEntity["fields"]): object => text(chosen.map((field) => field.name).join(","));
    return {
      kind: "ethereum",
      name,
      network,
      source: { address, abi: ABI, startBlock },
      context: { entity: text(name), fields: names(fields), asJson: names(fields.filter(({ asJson }) => asJson)) },
      mapping: {
        kind: "ethereum/events",
        apiVersion: "0.0.9",
        language: "wasm/assemblyscript",
        file: links.mapping,
        entities: [name],
        abis: [{ name: ABI, file: links.abi }],
        eventHandlers: [{ event: eventSignature(event), handler: HANDLER }],
      },
    };
  };
  const description = `The events of ${address}`;
  const dataSources = entitiesOf(events).map(dataSource);
  const manifest = { specVersion: "1.3.0", description, schema: { file: links.schema }, dataSources };
  return stringify(manifest, { aliasDuplicateObjects: false, lineWidth: 0, compat: "yaml-1.1" });
}

export function schemaOf({ events }: Contract): string {
  const typeOf = ({ name, event, fields }: EventEntity): string =>
    [
      JSON.stringify(eventSignature(event)),
      `type ${name} @entity(immutable: true) {`,
      "  id: Bytes!",
      ...fields.map((field) => `${field.asJson ? '  "As JSON."\n' : ""}  ${field.name}: ${field.type}`),
      ...Object.entries(BLOCK_FIELDS).map(([field, type]) => `  ${field}: ${type}`),
      "}\n",
    ].join("\n");
  return entitiesOf(events).map(typeOf).join("\n");
}

export function abiOf({ events }: Contract): string {
  const entries = events.map(({ name, inputs }) => ({
    type: "event",
    name,
    anonymous: false,
    inputs: inputs.map((input) => ({ ...parameterOf(input), indexed: input.indexed })),
  }));
  return `${JSON.stringify(entries, null, 2)}\n`;
}

function parameterOf({ name, type }: AbiParameter): object {
  let core: AbiType = type;
  while ("element" in core) core = core.element;
  if (core.kind !== "tuple") return { name, type: formatAbiType(type) };
  const dimensions = formatAbiType(type).slice(formatAbiType(core).length);
  return { name, type: `tuple${dimensions}`, components: core.components.map(parameterOf) };
}

/** What a deployed subgraph was generated from; null if it was written by hand. */
export function contractOf({ manifest, schema }: Subgraph): Contract | null {
  const [first] = manifest.dataSources;
  if (first?.kind !== "ethereum" || !first.address || !first.context?.has("asJson")) return null;
  const events = first.mapping.abis.get(ABI)?.events ?? [];
  const contract = { network: manifest.network, address: first.address, startBlock: first.startBlock, events };
  return schemaOf(contract) === schema.source ? contract : null;
}
