import type { Part } from "../../triggers/argument-parts.ts";

/** After this many samples, a handler's use of a part counts as known. */
export const ENOUGH_SAMPLES = 16;
/** Fewer are enough if every one of them read the part. */
export const UNANIMOUS_SAMPLES = 8;
/** Counts are halved here, so that a handler that changes its ways is noticed. */
const MAX_SAMPLES = 2 * ENOUGH_SAMPLES;
/** A handler that reads a part in this share of its runs has it fetched for every run. */
const USUAL_SHARE = 0.75;
/** The chain fetches a part with every trigger from the first share of runs that read it, until below the second. */
const PREFETCH_SHARE = { begin: 0.5, end: 0.3 };

/** How often one handler reads one part of its argument, among the runs in which that part was lean. */
export class PartUse {
  samples = 0;
  /** The field that was last read, which the provider's bill names as the cause. */
  field = "";
  #reads = 0;

  /** Whether no sample so far has done without the part. */
  get isUnanimous(): boolean {
    return this.#reads === this.samples;
  }

  get isKnown(): boolean {
    return this.samples >= (this.isUnanimous ? UNANIMOUS_SAMPLES : ENOUGH_SAMPLES);
  }

  get isUsual(): boolean {
    return this.isKnown && this.#reads >= USUAL_SHARE * this.samples;
  }

  /** `field` is the first that the run read of this part, if any. */
  sample(field: string | undefined): void {
    if (this.samples >= MAX_SAMPLES) {
      this.samples /= 2;
      this.#reads /= 2;
    }
    this.samples++;
    if (field === undefined) return;
    this.#reads++;
    this.field = field;
  }
}

export type PrefetchChoice = { kind: "begin"; cause: string } | { kind: "end" } | { kind: "keep" };

/** Whether the chain should fetch a part with every trigger, given each handler's recent runs and use of it. */
export function choosePrefetch(handlers: { runs: number; uses: Record<Part, PartUse> }[], part: Part): PrefetchChoice {
  const having = handlers.filter(({ uses }) => uses[part].samples > 0).sort((a, b) => b.runs - a.runs);
  const runsOf = (some: typeof having): number => some.reduce((sum, { runs }) => sum + runs, 0);
  const usual = having.filter(({ uses }) => uses[part].isUsual);
  const possible = having.filter(({ uses }) => uses[part].isUsual || !uses[part].isKnown);
  if (usual[0] && runsOf(usual) >= PREFETCH_SHARE.begin * runsOf(having)) {
    return { kind: "begin", cause: usual[0].uses[part].field };
  }
  return { kind: runsOf(possible) < PREFETCH_SHARE.end * runsOf(having) ? "end" : "keep" };
}
