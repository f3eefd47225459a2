import { getNamedType, getNullableType, isLeafType, isListType, isObjectType, isRequiredArgument } from "graphql";
import type { GraphQLObjectType, GraphQLSchema } from "graphql";

const MAX_FIELDS = 6;

const block = (head: string, lines: string[]): string[] => [`${head}{`, ...lines.map((line) => `  ${line}`), "}"];

/** A query that works on this schema: a few rows of its first collection, and the block that they are from. */
export function starterQuery(schema: GraphQLSchema, { withBlock = true } = {}): string {
  const root = schema.getQueryType();
  const meta = withBlock && root?.getFields()._meta ? block("_meta ", block("block ", ["number"])) : [];
  return block("", [...((root && firstCollection(root, true)) ?? ["__typename"]), ...meta]).join("\n");
}

/** A group's collections are one level down, under each member's alias. */
function firstCollection(parent: GraphQLObjectType, descend: boolean): string[] | null {
  for (const { name, type, args } of Object.values(parent.getFields())) {
    const named = getNamedType(type);
    if (name.startsWith("_") || args.some(isRequiredArgument) || !isObjectType(named)) continue;
    if (isListType(getNullableType(type))) {
      const leaves = Object.values(named.getFields()).filter((field) => isLeafType(getNamedType(field.type)));
      if (leaves.length > 0)
        return block(
          `${name}(first: 5) `,
          leaves.slice(0, MAX_FIELDS).map((field) => field.name),
        );
    } else {
      const inner = descend && firstCollection(named, false);
      if (inner) return block(`${name} `, inner);
    }
  }
  return null;
}
