import type { Contract } from "../../protocol/requests.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { Batch } from "../batch/batch.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { Miss, ReadTrace } from "../handlers/reader.ts";

/**
 * Fetches in bulk what later handlers will need, so that they do not wait one by one. It only warms caches:
 * entities, proofs and logs are the same with `NO_LOOK_AHEAD`.
 */
export interface LookAhead {
  /** Asked when a handler would have to wait. If so, the handler is interrupted and `prefetch` is called. */
  shouldInterrupt(): boolean;
  /** `rest` is what remains of the current block, beginning with the invocation that `miss` interrupted. */
  prefetch(batch: Batch, block: BlockState, rest: Invocation[], miss: Miss): void;
  /** The contracts that the batch's later blocks will probably create, so that one scan serves them all. */
  predictContracts(batch: Batch, block: BlockState): Contract[];
  /** Where the next run should record its reads, if look-ahead wants to learn from them. */
  traceFor(invocation: Invocation): ReadTrace | null;
  /** Learns from a handler that has run to its end. */
  observe(invocation: Invocation, trace: ReadTrace | null, created: Creation[]): void;
  endBatch(batch: Batch): void;
}

export const NO_LOOK_AHEAD: LookAhead = {
  shouldInterrupt: () => false,
  prefetch: () => {},
  predictContracts: () => [],
  traceFor: () => null,
  observe: () => {},
  endBatch: () => {},
};
