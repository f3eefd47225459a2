import type { Invocation, SourceInstance } from "../../triggers/invocation.ts";
import { PartUse } from "./part-use.ts";
import { Predictor } from "./predictor.ts";

/** What look-ahead has learnt about one handler of one data source or template. */
export class HandlerProfile {
  readonly predictor = new Predictor();
  readonly uses = { header: new PartUse(), transaction: new PartUse(), receipt: new PartUse() };
  /** Its runs in this session, and its recent ones. */
  allRuns = 0;
  runs = 0;
  /** Whether it has created a contract data source. */
  createsContracts = false;
  /** Whether it is worth a dry run: it has had to wait, and its dry runs since have not been in vain for long. */
  mayWait = false;
  /** Its dry runs since the last that lacked anything. */
  inVain = { runs: 0, ms: 0 };
}

export class HandlerProfiles {
  readonly all: HandlerProfile[] = [];
  readonly #byDefinition = new Map<SourceInstance["definition"], Map<string, HandlerProfile>>();

  of({ source: { definition }, handler }: Invocation): HandlerProfile {
    const known = this.#byDefinition.get(definition)?.get(handler);
    if (known) return known;
    const profile = new HandlerProfile();
    this.#byDefinition.set(definition, (this.#byDefinition.get(definition) ?? new Map()).set(handler, profile));
    this.all.push(profile);
    return profile;
  }
}
