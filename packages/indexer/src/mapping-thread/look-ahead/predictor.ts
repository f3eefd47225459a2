import type { StateRead } from "@sluice/chain";
import { isHex, type BlockHeader, type EntityId } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import type { CachedTable } from "../../entities/cached-table.ts";
import type { Invocation } from "../../triggers/invocation.ts";
import type { Batch } from "../batch/batch.ts";
import { readKey } from "../batch/state-reads.ts";
import type { Miss, ReadTrace } from "../handlers/reader.ts";
import { Habits, type Habit } from "./habits.ts";
import { fillPattern, findPattern, triggerTexts, type Pattern } from "./patterns.ts";

type ReadKind = StateRead["kind"];

/** A row that nobody uses costs microseconds. A call costs money, so it needs far better evidence. */
const ROW_RULE = { hits: 4, share: 0.25 };
const CALL_RULE = { hits: 8, share: 0.9 };
/** A call is predicted this many invocations ahead for each run that has made it, which bounds the waste. */
const CALLS_AHEAD_PER_HIT = 8;
const MAX_CALLS_AHEAD = 20_000;
/** After each miss of a row, this many runs are traced. Tracing every run would slow the handlers down. */
const ROW_SAMPLES = 16;
const MAX_TRACED_ROWS = 128;
const MAX_TRACED_CALLS = 1024;
const MAX_SOURCES = 1000;
const ADDRESS_LENGTH = 42;

/** Predicts one handler's rows and calls from its real runs, so that they can be fetched with no dry run. */
export class Predictor {
  readonly #rows = new Habits<CachedTable>(ROW_RULE, (table) => table.shape.type.name);
  readonly #calls = new Habits<ReadKind>(CALL_RULE, String);
  /** For calls that are the same only within one data source, such as those to a pool's two tokens. */
  #callsBySource: LRUCache<number, Habits<ReadKind>> | null = null;
  #rowSamplesLeft = 0;

  /** Whether the next run should be traced. Nothing is traced of a handler that has never had to wait. */
  get wantsTrace(): boolean {
    return this.#rowSamplesLeft > 0 || this.#callsBySource !== null;
  }

  observe(invocation: Invocation, { rows, reads }: ReadTrace): void {
    const tracesRows = this.#rowSamplesLeft > 0;
    const texts = tracesRows || reads.length ? triggerTexts(invocation) : [];
    if (tracesRows) {
      this.#rowSamplesLeft--;
      const patterns = rows.slice(0, MAX_TRACED_ROWS).map(([table, id]) => pairOf(table, findPattern(id, texts)));
      // A fixed id is in the cache already.
      this.#rows.observe(patterns.filter(([, pattern]) => pattern.some((part) => typeof part === "number")));
    }
    const bySource = this.#callsBySource;
    if (!bySource) return;
    const calls = reads.slice(0, MAX_TRACED_CALLS).map((read) => pairOf(read.kind, findPattern(textOf(read), texts)));
    const { order } = invocation.source;
    if (calls.length && !bySource.has(order)) bySource.set(order, new Habits<ReadKind>(CALL_RULE, String));
    this.#calls.observe(calls);
    bySource.get(order)?.observe(calls);
  }

  /** Whether the read that `invocation` missed is one that `requestRows` or `requestCalls` would ask for. */
  foresees(miss: Miss, invocation: Invocation, header: BlockHeader): boolean {
    if (miss.kind === "row") {
      this.#rowSamplesLeft = ROW_SAMPLES;
      const texts = triggerTexts(invocation);
      const isMiss = ({ subject, pattern }: Habit<CachedTable>): boolean =>
        subject === miss.table && fillPattern(pattern, texts) === miss.id;
      return this.#rows.trusted().some(isMiss);
    }
    if (miss.kind !== "state") return false;
    this.#callsBySource ??= new LRUCache({ max: MAX_SOURCES });
    const texts = triggerTexts(invocation);
    return this.#callHabits(invocation).some((habit) => {
      const read = readOf(habit, texts, header);
      return read && readKey(read) === miss.key;
    });
  }

  /** `upcoming` are this handler's invocations. */
  requestRows(batch: Batch, upcoming: Iterable<[BlockHeader, Invocation]>): void {
    const habits = this.#rows.trusted();
    if (!habits.length) return;
    for (const [, invocation] of upcoming) {
      const texts = triggerTexts(invocation);
      for (const { subject: table, pattern } of habits) {
        const id = fillPattern(pattern, texts);
        if (isIdOf(table, id)) batch.rows.request(table, id);
      }
    }
  }

  requestCalls(batch: Batch, upcoming: Iterable<[BlockHeader, Invocation]>): void {
    const habitsBySource = new Map<number, Habit<ReadKind>[]>();
    const uses = new Map<Habit<ReadKind>, number>();
    let total = 0;
    for (const [header, invocation] of upcoming) {
      const { order } = invocation.source;
      if (!habitsBySource.has(order)) habitsBySource.set(order, this.#callHabits(invocation));
      const texts = triggerTexts(invocation);
      for (const habit of habitsBySource.get(order)!) {
        const used = uses.get(habit) ?? 0;
        const read = used < habit.hits * CALLS_AHEAD_PER_HIT && readOf(habit, texts, header);
        if (!read) continue;
        uses.set(habit, used + 1);
        batch.reads.request(read, true);
        total++;
      }
      if (total > MAX_CALLS_AHEAD) return;
    }
  }

  #callHabits({ source }: Invocation): Habit<ReadKind>[] {
    return [...this.#calls.trusted(), ...(this.#callsBySource?.get(source.order)?.trusted() ?? [])];
  }
}

function pairOf<Subject>(subject: Subject, pattern: Pattern): [Subject, Pattern] {
  return [subject, pattern];
}

function textOf(read: StateRead): string {
  return read.kind === "call" ? `${read.address} ${read.data}` : read.address;
}

/** Null if this trigger's values do not make a read, as when a string stands where an earlier one was hex. */
function readOf({ subject: kind, pattern }: Habit<ReadKind>, texts: string[], header: BlockHeader): StateRead | null {
  const [address = "", data = "0x"] = fillPattern(pattern, texts).split(" ");
  if (address.length !== ADDRESS_LENGTH || !isHex(address) || !isHex(data) || data.length % 2) return null;
  const block = { number: header.number, hash: header.hash };
  return kind === "call" ? { kind, block, address, data } : { kind, block, address };
}

/** A guessed id goes to the database and into the cache, so it must be one that a handler could have given. */
function isIdOf({ shape }: CachedTable, id: EntityId): boolean {
  try {
    return shape.parseId(id) === id && !id.includes("\0") && id.isWellFormed();
  } catch {
    return false;
  }
}
