import type { ASTNode } from "graphql";

export interface ErrorJson {
  locations?: { line: number; column: number }[];
  message: string;
}

interface QueryErrorOptions {
  at?: ASTNode | { line: number; column: number } | undefined;
  /** False when another node, or this one later, might answer the same request. */
  attestable?: boolean;
}

/**
 * An error that is shown to the client. Where graph-node has the same error, the text is graph-node's. See its
 * graph/src/data/query/error.rs.
 */
export class QueryError extends Error {
  override name = "QueryError";
  readonly attestable: boolean;
  readonly #location: { line: number; column: number } | undefined;

  constructor(message: string, { at, attestable = true }: QueryErrorOptions = {}) {
    super(message);
    this.attestable = attestable;
    const start = at && "kind" in at ? at.loc?.startToken : at;
    this.#location = start && { line: start.line, column: start.column };
  }

  /** The same error, naming the member of a group that it comes from. */
  within(alias: string): QueryError {
    return new QueryError(`${alias}: ${this.message}`, { at: this.#location, attestable: this.attestable });
  }

  toJSON(): ErrorJson {
    return { ...(this.#location && { locations: [this.#location] }), message: this.message };
  }
}

export function limitError(message: string): QueryError {
  return new QueryError(message, { attestable: false });
}

export function decodeError(what: string, cause: string): QueryError {
  return new QueryError(`Failed to decode \`${what}\` value: \`${cause}\``);
}

/** The client's errors within a thrown value. Anything else is a fault of the server and is thrown on. */
export function queryErrorsOf(thrown: unknown): QueryError[] {
  if (thrown instanceof QueryError) return [thrown];
  if (thrown instanceof AggregateError && thrown.errors.length > 0) return thrown.errors.flatMap(queryErrorsOf);
  throw thrown;
}
