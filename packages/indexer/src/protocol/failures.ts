import { HandlerError } from "@sluice/runtime";
import { failureDetails, failureKind, type BlockPointer, type SubgraphFailure } from "@sluice/subgraph";
import { describeTrigger } from "../triggers/describe-trigger.ts";
import type { Invocation } from "../triggers/invocation.ts";
import type { IndexerLog } from "./reports.ts";

export type FailedHandler = Pick<Invocation, "source" | "handler" | "transaction"> &
  Partial<Pick<Invocation, "argument">>;

/** Describes an error of kind `deterministic` or `unrecoverable`, as a fatal failure. */
export function failureOf(error: unknown, block: BlockPointer | null, at?: FailedHandler): SubgraphFailure {
  const cause = (error instanceof Error ? error.message : String(error)).replaceAll("\n", "\t");
  const transaction = at?.transaction ?? null;
  return {
    message: transaction ? `transaction ${transaction.replace(/^0x/, "")}: ${cause}` : cause,
    deterministic: failureKind(error) === "deterministic",
    fatal: true,
    block: block && { number: block.number, hash: block.hash },
    handler: at?.handler ?? null,
    dataSource: at?.source.definition.name ?? null,
    transaction,
    location: error instanceof HandlerError ? error.location : null,
    backtrace: error instanceof HandlerError ? error.backtrace : [],
    ...(at?.argument && describeTrigger(at.argument)),
    ...(error instanceof HandlerError && error.revertedCall && { revertedCall: error.revertedCall }),
  };
}

export function failureLog(failure: SubgraphFailure): IndexerLog {
  const { message, fatal, block, handler, dataSource, transaction, location } = failure;
  return {
    level: "error",
    text: `${fatal ? "Subgraph failed" : "Handler skipped"}: ${[message, ...failureDetails(failure)].join("\n")}`,
    block: block?.number,
    handler: handler ?? undefined,
    dataSource: dataSource ?? undefined,
    transaction: transaction ?? undefined,
    location: location ?? undefined,
  };
}

export function isSubgraphsFault(error: unknown): boolean {
  const kind = failureKind(error);
  return kind === "deterministic" || kind === "unrecoverable";
}

/** Thrown to end a block of which nothing is kept. */
export class BlockFailure extends Error {
  readonly failure: SubgraphFailure;

  constructor(failure: SubgraphFailure) {
    super(failure.message);
    this.failure = failure;
  }
}
