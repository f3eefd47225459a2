import { favourEventLoop } from "@sluice/platform";
import { EXIT } from "./exit.ts";
import { openCollector } from "./open-collector.ts";
import { sizeHeaps } from "./size-heaps.ts";

const STOP_DEADLINE_MS = 25_000;

export interface Service {
  /** Registers what undoes a step. They run last first. */
  onStop(stop: () => unknown): void;
  /** Stops everything, and fails the command with this error. */
  fail(error: Error): void;
}

/** Starts a service step by step, waits for SIGINT, SIGTERM or SIGHUP, and stops it in the reverse order. */
export async function serve(start: (service: Service) => Promise<void>, { indexes = false } = {}): Promise<void> {
  favourEventLoop({ indexes });
  sizeHeaps({ indexes });
  const ended = Promise.withResolvers<Error | null>();
  // A terminal and npm each deliver Ctrl-C, so a repeated signal cannot mean "hurry".
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => ended.resolve(null));
  void ended.promise.then(() => setTimeout(giveUp, STOP_DEADLINE_MS).unref());

  const stops: (() => unknown)[] = [];
  try {
    await start({ onStop: (stop) => void stops.unshift(stop), fail: ended.resolve });
    // Starting leaves the heap nearly full, and the first work would otherwise pay for collecting that.
    openCollector()();
    const failure = await ended.promise;
    if (failure) throw failure;
  } finally {
    ended.resolve(null);
    for (const stop of stops) {
      try {
        await stop();
      } catch (error) {
        console.error("sluice: a part did not stop cleanly:", error);
        process.exitCode = EXIT.failed;
      }
    }
  }
}

function giveUp(): void {
  console.error(`sluice: not stopped after ${STOP_DEADLINE_MS / 1000} s; exiting. The next start recovers.`);
  process.exit(EXIT.failed);
}
