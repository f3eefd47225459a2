import type { AbiType, EntityData, EthereumValue, StoreValue, SubgraphDataSource } from "@sluice/subgraph";
import { declaredReads } from "./declared-calls.ts";
import { endTrigger, isActive, type Invocation, type SourceInstance, type TriggerFamily } from "./invocation.ts";

/** The entities that the source subgraphs created in one block: by source, then in the order of their writing. */
export type SourceEntities = { deployment: string; type: string; entity: EntityData }[];

export const SUBGRAPH_TRIGGERS: TriggerFamily<SourceEntities> = {
  matcher() {
    const sources: SourceInstance<SubgraphDataSource>[] = [];
    return {
      // A subgraph's data sources are all of one kind.
      add: (source) => void sources.push(source as SourceInstance<SubgraphDataSource>),
      match({ header, data }) {
        const found: Invocation[] = [];
        for (const { deployment, type, entity } of data) {
          for (const source of sources) {
            const { definition } = source;
            const handler = definition.handlers.find((other) => other.entity === type);
            if (!handler || definition.deployment !== deployment || !isActive(source, header.number)) continue;
            const declared = declaredReads(handler.calls, definition.mapping, header, (operand, wanted) =>
              operand.kind === "entityField" ? argumentOf(entity.get(operand.name), wanted) : undefined,
            );
            const argument = { kind: "entity", entity } as const;
            found.push({ source, handler: handler.handler, argument, transaction: null, declared, endsTrigger: false });
          }
          endTrigger(found);
        }
        return found;
      },
    };
  },
};

const BYTES_KINDS: Partial<Record<AbiType["kind"], "Address" | "Bytes" | "FixedBytes">> = {
  address: "Address",
  bytes: "Bytes",
  fixedBytes: "FixedBytes",
};

function argumentOf(field: StoreValue | undefined, wanted: AbiType): EthereumValue | undefined {
  switch (field?.kind) {
    case "Bytes": {
      const kind = BYTES_KINDS[wanted.kind];
      return kind && (kind !== "Address" || field.value.length === 42) ? { kind, value: field.value } : undefined;
    }
    case "String":
      return field;
    case "Boolean":
      return { kind: "Bool", value: field.value };
    case "Int":
    case "Int8":
    case "BigInt":
      return { kind: wanted.kind === "int" ? "Int" : "Uint", value: BigInt(field.value) };
    case "List":
      return wanted.kind === "array"
        ? { kind: "Array", value: field.value.flatMap((item) => argumentOf(item, wanted.element) ?? []) }
        : undefined;
    default:
      return undefined;
  }
}
