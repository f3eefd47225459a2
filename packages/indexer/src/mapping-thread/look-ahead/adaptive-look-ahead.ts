import type { BlockHeader } from "@sluice/subgraph";
import type { EntityCache } from "../../entities/entity-cache.ts";
import type { Contract, Requests } from "../../protocol/requests.ts";
import { partOfField } from "../../triggers/argument-parts.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { Batch } from "../batch/batch.ts";
import type { BlockState } from "../handlers/entity-access.ts";
import type { HandlerRunner } from "../handlers/handler-runner.ts";
import type { Journal } from "../handlers/journal.ts";
import type { Miss } from "../handlers/reader.ts";
import { Backoff } from "./backoff.ts";
import { DryRun, type DryRunPlan, type Rehearsed } from "./dry-run.ts";
import { HandlerProfiles, type HandlerProfile } from "./handler-profile.ts";
import type { LookAhead, Observation } from "./look-ahead.ts";
import { PartPrefetcher } from "./part-prefetcher.ts";

/** The bounds of the number of invocations in one dry run. */
const MIN_WINDOW = 32;
const MAX_WINDOW = 32_768;
/** Fetching so few things takes about one round trip. */
const FEW = 8;
/** A batch with more unused calls than both of these stops the guessing of calls for a while. */
const WASTED_CALLS = 8;
const WASTED_SHARE = 0.2;
/** A handler is left out of dry runs once this many in a row lacked nothing, and took as long as so many waits. */
const IN_VAIN = { runs: 32, roundTrips: 4 };

/** Who answers a miss. */
type Server = "database" | "provider";

/** Predicts what it can from handlers' real runs, and finds the rest by dry runs while those save time. */
export class AdaptiveLookAhead implements LookAhead {
  readonly #handlers: HandlerRunner;
  readonly #cache: EntityCache;
  readonly #journal: Journal;
  readonly #profiles = new HandlerProfiles();
  readonly #parts: PartPrefetcher;
  readonly #passes = new Backoff();
  readonly #calls = new Backoff();
  /** What waiting for one row or one call costs. */
  readonly #roundTripMs: Record<Server, number> = { database: 0.5, provider: 20 };
  #window = 1024;
  #rehearsed: Rehearsed = new WeakMap();

  constructor(handlers: HandlerRunner, cache: EntityCache, journal: Journal, mainThread: Pick<Requests, "prefetch">) {
    this.#handlers = handlers;
    this.#cache = cache;
    this.#journal = journal;
    this.#parts = new PartPrefetcher(this.#profiles, mainThread);
  }

  begin(invocation: Invocation): Observation {
    const profile = this.#profiles.of(invocation);
    return {
      trace: profile.predictor.wantsTrace ? { rows: [], reads: [] } : null,
      absentFields: this.#parts.countRun(profile) ? [] : null,
    };
  }

  shouldInterrupt(): boolean {
    const paused = this.#passes.paused;
    this.#passes.tick();
    return !paused;
  }

  prefetch(batch: Batch, block: BlockState, rest: Invocation[], miss: Miss): void {
    const profile = this.#profiles.of(rest[0]!);
    if (miss.kind === "field") return this.#prefetchParts(batch, block, rest, miss.name);
    const mayPredict = miss.kind !== "state" || !this.#calls.paused;
    if (!profile.predictor.foresees(miss, rest[0]!, block.header) || !mayPredict) {
      this.#findByDryRun(batch, block, rest, miss.kind === "state" ? "provider" : "database", this.#window);
      return;
    }
    this.#timed(() => {
      const upcoming = this.#invocationsOf(profile, batch, rest);
      if (miss.kind === "row") profile.predictor.requestRows(batch, upcoming);
      else profile.predictor.requestCalls(batch, upcoming);
      batch.sendRequests();
    });
    this.#passes.report(true);
  }

  predictContracts(batch: Batch, block: BlockState): Contract[] {
    const picks = (invocation: Invocation): boolean => this.#profiles.of(invocation).createsContracts;
    const plan: DryRunPlan = { limit: MAX_WINDOW, maySpend: false, rehearsed: new WeakMap(), picks };
    const dry = new DryRun(this.#handlers, batch, block, plan);
    this.#timed(() => dry.run(batch.upcoming([])));
    return dry.contracts;
  }

  end(invocation: Invocation, { trace, absentFields }: Observation, created: Creation[]): void {
    if (trace) this.#profiles.of(invocation).predictor.observe(invocation, trace);
    if (absentFields) this.#parts.observe(invocation, absentFields);
    if (created.some(({ template }) => template.kind === "ethereum")) {
      this.#profiles.of(invocation).createsContracts = true;
    }
  }

  endBatch({ reads }: Batch): void {
    const { made, unused } = reads.guesses;
    if (made) this.#calls.report(unused <= Math.max(WASTED_CALLS, made * WASTED_SHARE));
    else this.#calls.tick();
  }

  #prefetchParts(batch: Batch, block: BlockState, rest: Invocation[], field: string): void {
    const part = partOfField(field);
    const profile = this.#profiles.of(rest[0]!);
    const { isKnown, isUnanimous } = profile.uses[part];
    if (this.#parts.foresees(rest[0]!, part)) {
      this.#timed(() => this.#parts.request(batch, rest));
    } else if (isUnanimous) {
      this.#timed(() => this.#parts.requestTrial(batch, this.#invocationsOf(profile, batch, rest), field));
    } else if (this.shouldInterrupt()) {
      // A few runs from now, the handler may turn out to read the part usually, which needs no dry run.
      this.#findByDryRun(batch, block, rest, "provider", isKnown ? this.#window : MIN_WINDOW);
    }
  }

  #findByDryRun(batch: Batch, block: BlockState, rest: Invocation[], server: Server, limit: number): void {
    const interrupted = this.#profiles.of(rest[0]!);
    interrupted.mayWait = true;
    interrupted.inVain = { runs: 0, ms: 0 };
    // An invocation that needed nothing in a dry run has missed after all, so the others may be wrong too.
    if (this.#rehearsed.has(rest[0]!)) this.#rehearsed = new WeakMap();
    // A read that depends on another is found only once that one is answered.
    batch.waitForRequests();
    const dry = new DryRun(this.#handlers, batch, block, {
      limit,
      maySpend: !this.#calls.paused,
      rehearsed: this.#rehearsed,
      picks: (invocation) => this.#profiles.of(invocation).mayWait,
      ran: (invocation, ms, lacked) => this.#judge(this.#profiles.of(invocation), ms, lacked, server),
    });
    const ms = this.#timed(() => dry.run(batch.upcoming(rest)));
    batch.sendRequests();
    const paid = this.#fetchFound(dry, batch) > ms;
    this.#passes.report(paid);
    if (limit < this.#window) return;
    this.#window = paid ? Math.min(4 * this.#window, MAX_WINDOW) : Math.max(this.#window / 2, MIN_WINDOW);
  }

  #judge(profile: HandlerProfile, ms: number, lacked: boolean, server: Server): void {
    const { inVain } = profile;
    inVain.runs = lacked ? 0 : inVain.runs + 1;
    inVain.ms = lacked ? 0 : inVain.ms + ms;
    profile.mayWait = inVain.runs < IN_VAIN.runs || inVain.ms < IN_VAIN.roundTrips * this.#roundTripMs[server];
  }

  /** Fetches what a dry run lacked, and gives the time that this saves over waiting for each. */
  #fetchFound({ rows, children, requests }: DryRun, batch: Batch): number {
    const rowCount = rows.values().reduce((sum, ids) => sum + ids.size, 0);
    const loadRows = (): void => this.#cache.load([...rows].map(([table, ids]) => [table, [...ids]]));
    let savedMs = this.#savedMs("database", rowCount, loadRows);
    for (const { table, field, parents } of children.values()) {
      savedMs += this.#savedMs("database", parents.size, () => this.#cache.loadReferring(table, field, [...parents]));
    }
    return savedMs + this.#savedMs("provider", requests, requests <= FEW ? () => batch.waitForRequests() : null);
  }

  /** The time saved by fetching `count` things at once. `wait` fetches them; without it, nobody waits for them yet. */
  #savedMs(server: Server, count: number, wait: (() => void) | null): number {
    if (!count) return 0;
    const started = performance.now();
    wait?.();
    const ms = performance.now() - started;
    if (wait && (count <= FEW || ms < this.#roundTripMs[server]))
      this.#roundTripMs[server] = (this.#roundTripMs[server] + ms) / 2;
    return (count - 1) * this.#roundTripMs[server];
  }

  *#invocationsOf(profile: HandlerProfile, batch: Batch, rest: Invocation[]): Generator<[BlockHeader, Invocation]> {
    for (const [header, invocations] of batch.upcoming(rest)) {
      for (const invocation of invocations) if (this.#profiles.of(invocation) === profile) yield [header, invocation];
    }
  }

  /** Does work that counts as look-ahead, and gives the time that it took. */
  #timed(work: () => void): number {
    const started = performance.now();
    work();
    const ms = performance.now() - started;
    this.#journal.timings.lookAheadMs += ms;
    return ms;
  }
}
