import type { LeanBlockData } from "@sluice/chain";
import type { HandlerArgument } from "@sluice/runtime";
import type { Requests } from "../../protocol/requests.ts";
import { argumentsIn, partOf, partOfField, PARTS, type Part } from "../../triggers/argument-parts.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Batch } from "../batch/batch.ts";
import type { HandlerProfile, HandlerProfiles } from "./handler-profile.ts";
import { choosePrefetch, ENOUGH_SAMPLES, UNANIMOUS_SAMPLES } from "./part-use.ts";

/** For each part, the field on whose account it is fetched, or null if it is not. */
type Causes = Partial<Record<Part, string | null>>;

/** After a handler's first runs, one run in this many is a sample. */
const SAMPLE_EVERY = 128;
/** Handlers' runs are halved when one has this many, so that the counts tell of recent blocks. */
const MAX_RUNS = 8192;

/**
 * Has the headers, transactions and receipts fetched that handlers usually read. A handler that is given a whole part
 * does not show whether it reads it, so now and then a run is a sample, and is given lean parts whatever is at hand.
 */
export class PartPrefetcher {
  readonly #profiles: HandlerProfiles;
  readonly #mainThread: Pick<Requests, "prefetch">;
  /** The parts to fetch for every trigger, and what the main thread has been told of that. */
  readonly #chosen: Causes = {};
  readonly #told: Causes = {};

  constructor(profiles: HandlerProfiles, mainThread: Pick<Requests, "prefetch">) {
    this.#profiles = profiles;
    this.#mainThread = mainThread;
  }

  /** Counts a run that is about to begin, and gives whether it is to be a sample. */
  countRun(profile: HandlerProfile): boolean {
    profile.runs++;
    if (profile.runs > MAX_RUNS) for (const each of this.#profiles.all) each.runs /= 2;
    profile.allRuns++;
    return profile.allRuns <= ENOUGH_SAMPLES || profile.allRuns % SAMPLE_EVERY === 0;
  }

  /** Learns from a sample, which read these fields of its lean parts. */
  observe(invocation: Invocation, fields: string[]): void {
    const { uses } = this.#profiles.of(invocation);
    for (const part of PARTS) {
      if (!partOf(invocation.argument, part)) continue;
      uses[part].sample(fields.find((field) => partOfField(field) === part));
      const choice = choosePrefetch(this.#profiles.all, part);
      if (choice.kind === "keep") continue;
      this.#chosen[part] = choice.kind === "begin" ? choice.cause : null;
      if (choice.kind === "end") this.#tell(part);
    }
  }

  /** Whether `request` asks for this part of this invocation. */
  foresees(invocation: Invocation, part: Part): boolean {
    return Boolean(this.#causes(invocation)[part]);
  }

  /** Asks for the parts that the rest of the batch will probably read, and has later batches come with them. */
  request(batch: Batch, rest: Invocation[]): void {
    this.#requestForBatch(batch, rest);
    batch.sendRequests();
    // This comes last, since the main thread fetches later batches only after the parts that it has been asked for.
    for (const part of PARTS) this.#tell(part);
  }

  /** Asks for the part of just enough of one handler's `upcoming` invocations to show whether it always reads it. */
  requestTrial({ details }: Batch, upcoming: IteratorObject<[unknown, Invocation]>, field: string): void {
    const part = partOfField(field);
    for (const [, { argument }] of upcoming.take(UNANIMOUS_SAMPLES)) {
      if (details.lacks(argument, part)) details.request(argument, part, field);
    }
    details.send();
  }

  #tell(part: Part): void {
    const cause = this.#chosen[part];
    if (cause === undefined || cause === this.#told[part]) return;
    this.#told[part] = cause;
    this.#mainThread.prefetch(part, cause);
  }

  #requestForBatch(batch: Batch, rest: Invocation[]): void {
    const { details } = batch;
    const ask = (argument: HandlerArgument, causes: Causes): void => {
      for (const part of PARTS) {
        const cause = causes[part];
        if (cause && !details.isFull && details.lacks(argument, part)) details.request(argument, part, cause);
      }
    };
    for (const [, invocations, data] of batch.upcoming(rest)) {
      if (details.isFull) return;
      for (const invocation of invocations) ask(invocation.argument, this.#causes(invocation));
      // The block also holds the logs of contracts that are about to be created. Only EVM blocks are ever lean.
      if (data) for (const argument of argumentsIn(data as LeanBlockData)) ask(argument, this.#chosen);
    }
  }

  #causes(invocation: Invocation): Causes {
    const { uses } = this.#profiles.of(invocation);
    const causes: Causes = {};
    for (const part of PARTS) causes[part] = uses[part].isUsual ? uses[part].field : this.#chosen[part];
    return causes;
  }
}
