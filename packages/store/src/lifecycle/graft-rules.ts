import type { Field, Schema, Subgraph } from "@sluice/subgraph";
import { layoutOf, type Table } from "../layout.ts";
import type { StoredState } from "../tables/deployment-state.ts";

/** Why the base cannot be copied at `block` as it stands, or null if it can. */
export function graftBlockObstacle(base: StoredState | null, block: number): string | null {
  if (!base?.head) return "the base has not processed any block";
  if (base.head.number < block) return `the base has only reached block ${base.head.number}`;
  if (base.fatalError?.deterministic && base.head.number === block) {
    return `the base failed at block ${block}; graft at block ${block - 1} or earlier`;
  }
  if (block < base.earliestBlock && base.earliestBlock > base.startBlock) {
    return `the base's history before block ${base.earliestBlock} has been pruned`;
  }
  return null;
}

export function graftRefusal({ manifest: { graft } }: Subgraph, cause: string): string {
  return `Cannot graft onto ${graft?.base} at block ${graft?.block}: ${cause}`;
}

/** Each reason why the entities of `base` do not fit in `schema`. */
export function graftSchemaProblems(base: Schema, schema: Schema): string[] {
  const before = layoutOf("base", base).tables;
  return [...layoutOf("graft", schema).tables].flatMap(([key, table]) => {
    const old = before.get(key);
    if (!old) return [];
    return table.columns.flatMap(({ field }) => {
      const problem = fieldProblem(base, schema, old, field);
      return problem ? [`\`${table.type.name}.${field.name}\` ${problem}`] : [];
    });
  });
}

function fieldProblem(base: Schema, schema: Schema, table: Table, field: Field): string | null {
  const old = table.columns.find((column) => column.field.name === field.name)?.field;
  if (!old) return field.nullable ? null : "is required, but the base lacks it";
  if (old.nullable && !field.nullable) return "is required, but nullable in the base";
  if (old.scalar !== field.scalar || old.list !== field.list || (old.kind === "enum") !== (field.kind === "enum")) {
    const describe = ({ list, typeName }: Field): string => (list ? `[${typeName}]` : typeName);
    return `has the type ${describe(field)}, but ${describe(old)} in the base`;
  }
  const values = schema.enums.get(field.typeName)?.values;
  const lost = base.enums.get(old.typeName)?.values.filter((value) => !values?.includes(value)) ?? [];
  return lost.length > 0 ? `lacks the base's enum values ${lost.join(", ")}` : null;
}
