// graph-node validates little, and clients of its status API rely on that. See its graphql/src/execution/query.rs.
import { getNullableType, Kind, parseType, specifiedRules, TypeInfo, visit, visitWithTypeInfo } from "graphql";
import type { DocumentNode, GraphQLSchema, TypeNode, ValidationRule } from "graphql";

const NOT_CHECKED = new Set([
  "KnownArgumentNamesRule",
  "KnownDirectivesRule",
  "NoUndefinedVariablesRule",
  "NoUnusedFragmentsRule",
  "NoUnusedVariablesRule",
  "OverlappingFieldsCanBeMergedRule",
  "ScalarLeafsRule",
  "VariablesInAllowedPositionRule",
]);

export const LENIENT_RULES: ValidationRule[] = specifiedRules.filter(({ name }) => !NOT_CHECKED.has(name));

/** Declares each variable with the type of the place where it is used, and drops those that are used nowhere. */
export function withVariablesAsUsed(schema: GraphQLSchema, document: DocumentNode): DocumentNode {
  const types = new Map<string, TypeNode>();
  const place = new TypeInfo(schema);
  const noteUse = visitWithTypeInfo(place, {
    VariableDefinition: () => false,
    Variable({ name }) {
      const type = place.getInputType();
      if (type && !types.has(name.value)) types.set(name.value, parseType(String(getNullableType(type))));
    },
  });
  visit(document, noteUse);
  return visit(document, {
    [Kind.VARIABLE_DEFINITION](definition) {
      const type = types.get(definition.variable.name.value);
      if (type === definition.type) return undefined;
      return type ? { ...definition, type } : null;
    },
  });
}
