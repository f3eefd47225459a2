import { type ASTNode, type ConstDirectiveNode, type ConstValueNode, valueFromASTUntyped } from "graphql";
import { InvalidSubgraphError } from "../errors.ts";

/** A fault in schema.graphql, with the line of the node at fault. */
export function problem(node: ASTNode | null, cause: string): InvalidSubgraphError {
  const line = node?.loc ? `line ${node.loc.startToken.line}: ` : "";
  return new InvalidSubgraphError(`schema validation failed: ${line}${cause}`);
}

interface Directed {
  readonly directives?: readonly ConstDirectiveNode[];
}

export function directiveOf(node: Directed, name: string): ConstDirectiveNode | undefined {
  return node.directives?.find((directive) => directive.name.value === name);
}

/** An argument as plain data. Enum values and strings both come back as strings. */
export function argumentOf(directive: ConstDirectiveNode, name: string): unknown {
  const value: ConstValueNode | undefined = directive.arguments?.find((entry) => entry.name.value === name)?.value;
  return value && valueFromASTUntyped(value);
}

export function flagOf(directive: ConstDirectiveNode, name: string): boolean | undefined {
  const value = argumentOf(directive, name);
  if (value === undefined || typeof value === "boolean") return value;
  throw problem(directive, `the \`${name}\` argument of @${directive.name.value} must be true or false`);
}
