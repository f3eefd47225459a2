import type { HostTimes } from "@sluice/runtime";
import { noMappingTimings, type IndexerLog, type MappingTimings } from "../../protocol/reports.ts";

/** Past this, a step ends after its block. */
const FULL_CHARACTERS = 4 * 2 ** 20;
/** Past this, the rest of a block's lines are counted and dropped. */
const MAX_CHARACTERS = 32 * 2 ** 20;
const LINE_OVERHEAD = 200;

type HandlerTotal = MappingTimings["handlers"][string];

/** The log lines and timings of the current step. */
export class Journal {
  timings = noMappingTimings();
  /** The runtime adds to this while a handler runs. */
  readonly hostTimes: HostTimes = { arithmeticMs: 0, copyingMs: 0 };
  #lines: IndexerLog[] = [];
  #characters = 0;
  #dropped = 0;
  /** One handler mostly runs many times in a row, which spares making its name. */
  #lastTimed: { dataSource: string; handler: string; total: HandlerTotal } | null = null;

  get isFull(): boolean {
    return this.#characters > FULL_CHARACTERS;
  }

  log(line: IndexerLog): void {
    if (this.#characters > MAX_CHARACTERS) {
      this.#dropped++;
      return;
    }
    this.#lines.push(line);
    this.#characters += LINE_OVERHEAD + line.text.length;
  }

  timeHandler(dataSource: string, handler: string, ms: number): void {
    const total = this.#totalOf(dataSource, handler);
    total.count++;
    total.ms += ms;
    this.timings.triggers++;
    this.timings.arithmeticMs += this.hostTimes.arithmeticMs;
    this.timings.copyingMs += this.hostTimes.copyingMs;
    this.#clearHostTimes();
  }

  /** A run that has to be repeated is a cost of looking ahead, and none of the handler's. */
  timeInterrupted(ms: number): void {
    this.timings.lookAheadMs += ms;
    this.#clearHostTimes();
  }

  take(): { logs: IndexerLog[]; timings: MappingTimings } {
    const taken = { logs: this.#lines, timings: this.timings };
    if (this.#dropped) taken.logs.push({ level: "warning", text: `Dropped ${this.#dropped} log lines of one block` });
    this.#lines = [];
    this.#characters = 0;
    this.#dropped = 0;
    this.timings = noMappingTimings();
    this.#lastTimed = null;
    return taken;
  }

  #totalOf(dataSource: string, handler: string): HandlerTotal {
    if (this.#lastTimed?.handler !== handler || this.#lastTimed.dataSource !== dataSource) {
      const name = `${dataSource}.${handler}`;
      this.timings.handlers[name] ??= { count: 0, ms: 0 };
      this.#lastTimed = { dataSource, handler, total: this.timings.handlers[name] };
    }
    return this.#lastTimed.total;
  }

  #clearHostTimes(): void {
    this.hostTimes.arithmeticMs = 0;
    this.hostTimes.copyingMs = 0;
  }
}
