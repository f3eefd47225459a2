import type { Pattern } from "./patterns.ts";

/** A read that a handler made: of what (a table, or a kind of chain state), and how its key was formed. */
export interface Habit<Subject> {
  subject: Subject;
  pattern: Pattern;
  /** The observed runs that made this read, and all those since the first that did. */
  hits: number;
  runs: number;
}

export interface HabitRule {
  /** A habit is trusted after this many hits, while it holds in `share` of the runs. */
  hits: number;
  share: number;
}

const MAX_HABITS = 1024;
/** Counts are halved here, so that a handler that changes its ways is noticed. */
const MAX_RUNS = 1024;

/** The reads that one handler makes in most of its runs. */
export class Habits<Subject> {
  readonly #rule: HabitRule;
  readonly #nameOf: (subject: Subject) => string;
  readonly #byKey = new Map<string, Habit<Subject>>();

  constructor(rule: HabitRule, nameOf: (subject: Subject) => string) {
    this.#rule = rule;
    this.#nameOf = nameOf;
  }

  /** Counts one run, which made these reads. */
  observe(reads: [Subject, Pattern][]): void {
    const made = new Map(reads.map((read) => [`${this.#nameOf(read[0])} ${JSON.stringify(read[1])}`, read]));
    for (const [key, habit] of this.#byKey) {
      habit.runs++;
      if (made.delete(key)) habit.hits++;
      if (habit.hits <= (habit.runs * this.#rule.share) / 2) this.#byKey.delete(key);
      if (habit.runs < MAX_RUNS) continue;
      habit.runs /= 2;
      habit.hits /= 2;
    }
    for (const [key, [subject, pattern]] of made) {
      if (this.#byKey.size < MAX_HABITS) this.#byKey.set(key, { subject, pattern, hits: 1, runs: 1 });
    }
  }

  trusted(): Habit<Subject>[] {
    const rule = this.#rule;
    return [...this.#byKey.values().filter(({ hits, runs }) => hits >= rule.hits && hits >= runs * rule.share)];
  }
}
