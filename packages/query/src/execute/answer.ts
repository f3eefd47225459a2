import type { BlockHeader } from "@sluice/subgraph";
import { failure, type ExecutionResult } from "./execute-groups.ts";
import { QUERY_LIMITS } from "../limits.ts";

export interface Answer {
  /** The body of the response. */
  json: string;
  failed: boolean;
  attestable: boolean;
  /** For each deployment of the endpoint, its head in the state that was read; undefined if it was not read. */
  heads: (BlockHeader | null | undefined)[];
}

export function answerOf({ data, errors }: ExecutionResult, heads: Answer["heads"]): Answer {
  const members = [
    ...(data === null || data === "{}" ? [] : [`"data":${data}`]),
    ...(errors.length === 0 ? [] : [`"errors":${JSON.stringify(errors.slice(0, QUERY_LIMITS.errors))}`]),
  ];
  const attestable = errors.every((error) => error.attestable);
  return { json: `{${members.join(",")}}`, failed: errors.length > 0, attestable, heads };
}

/** The answer to a request that was refused. Throws `thrown` again if it is not the client's error. */
export function refusalOf(thrown: unknown): Answer {
  return answerOf(failure(thrown), []);
}
