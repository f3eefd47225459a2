import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  parse,
} from "graphql";
import { QUERY_LIMITS } from "../limits.ts";
import { limitError, QueryError } from "../query-error.ts";

export interface QueryRequest {
  query: string;
  variables?: Record<string, unknown> | null | undefined;
  operationName?: string | null | undefined;
}

export interface GraphqlOperation {
  definition: OperationDefinitionNode;
  fragments: Map<string, FragmentDefinitionNode>;
}

export function tooDeep(): QueryError {
  return limitError(`query has a depth that exceeds the limit of \`${QUERY_LIMITS.depth}\``);
}

export function parseDocument(query: string): DocumentNode {
  try {
    return parse(query, { maxTokens: QUERY_LIMITS.tokens });
  } catch (error) {
    if (error instanceof GraphQLError) throw new QueryError(error.message, { at: error.locations?.[0] });
    // The parser recurses, so brackets nested by the thousand exhaust its stack.
    throw error instanceof RangeError ? tooDeep() : error;
  }
}

export function chooseOperation(document: DocumentNode, name: string | null | undefined): GraphqlOperation {
  const operations = document.definitions.filter((each) => each.kind === Kind.OPERATION_DEFINITION);
  // graph-node ignores the name, so clients get away with a wrong one when there is only one operation. See its
  // graphql/src/execution/query.rs.
  const definition =
    operations.length === 1 ? operations[0] : operations.find((each) => name && each.name?.value === name);
  if (!definition)
    throw new QueryError(name ? `GraphqlOperation name not found \`${name}\`` : "GraphqlOperation name required");
  if (definition.operation === OperationTypeNode.MUTATION) {
    throw new QueryError("Not supported: Mutations are not supported");
  }
  const fragments = document.definitions.filter((each) => each.kind === Kind.FRAGMENT_DEFINITION);
  return { definition, fragments: new Map(fragments.map((fragment) => [fragment.name.value, fragment])) };
}
