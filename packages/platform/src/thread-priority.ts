// On busy cores, the event loop goes before a process's other threads: every tenant's requests and commits pass it.
// Only Linux keeps a priority for each thread. A higher number is a lower priority, and cannot be taken back.
import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism, getPriority, setPriority } from "node:os";
import { setFlagsFromString } from "node:v8";

const NICENESS = { engineHelper: 5, background: 13 };
/** With more cores than this, helpers mostly find an idle one, and shorten the collector's pauses. */
const FEW_CORES = 4;

/**
 * Lowers the threads on which V8 compiles and collects. They work for every thread, and would crowd out the main one.
 * A process that indexes leaves them as they are: its mapping threads wait for their code, and for garbage to be freed.
 */
export function favourEventLoop({ indexes = false } = {}): void {
  // A pause lasts until each helper has done its part, and on few cores that means waiting for a turn.
  if (availableParallelism() <= FEW_CORES) setFlagsFromString("--no-parallel-scavenge");
  if (process.platform !== "linux" || indexes) return;
  try {
    for (const thread of readdirSync("/proc/self/task")) {
      const name = readFileSync(`/proc/self/task/${thread}/comm`, "utf8");
      if (name.startsWith("V8Worker")) lower(Number(thread), NICENESS.engineHelper);
    }
  } catch {
    // A sandbox may hide /proc or forbid priorities. Requests are then slower under load, and nothing else.
  }
}

/** For the entry of a thread whose work may wait. */
export function runInBackground(): void {
  if (process.platform === "linux") lower(0, NICENESS.background);
}

/** Thread 0 is the caller. */
function lower(thread: number, niceness: number): void {
  setPriority(thread, Math.max(getPriority(thread), niceness));
}
