import type { Contract } from "../../protocol/requests.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { Batch } from "../batch/batch.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { Miss, ReadTrace } from "../handlers/reader.ts";

/** What look-ahead wants to learn from one invocation. The block runner fills it in. */
export interface Observation {
  /** If set, it takes the rows and calls of the run that ends. */
  trace: ReadTrace | null;
  /** If set, the handler begins with a lean argument, and this takes the absent fields that it reads. */
  absentFields: string[] | null;
}

/**
 * Fetches in bulk what later handlers will need, so that they do not wait one by one. It only warms caches:
 * entities, proofs and logs are the same with `NO_LOOK_AHEAD`.
 */
export interface LookAhead {
  /** Called once for each invocation, before its handler runs. */
  begin(invocation: Invocation): Observation;
  /** Asked when a handler would have to wait. If so, the handler is interrupted and `prefetch` is called. */
  shouldInterrupt(): boolean;
  /** `rest` is what remains of the current block, beginning with the invocation that `miss` interrupted. */
  prefetch(batch: Batch, block: BlockState, rest: Invocation[], miss: Miss): void;
  /** Called when the handler has run to its end, and has created these data sources. */
  end(invocation: Invocation, observation: Observation, created: Creation[]): void;
  /** The contracts that the batch's later blocks will probably create, so that one scan serves them all. */
  predictContracts(batch: Batch, block: BlockState): Contract[];
  endBatch(batch: Batch): void;
}

export const NO_LOOK_AHEAD: LookAhead = {
  begin: () => ({ trace: null, absentFields: null }),
  shouldInterrupt: () => false,
  prefetch: () => {},
  end: () => {},
  predictContracts: () => [],
  endBatch: () => {},
};
