import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "./logger.ts";

export interface Periodic {
  /** Resolves once a run in progress has ended. */
  stop(): Promise<void>;
}

/** Runs a task now and then again after each pause. Runs never overlap, and a spell of failures is logged once. */
export function periodically(name: string, pauseMs: number, log: Logger, task: () => Promise<unknown>): Periodic {
  const stopping = new AbortController();
  const loop = async (): Promise<void> => {
    let failing = false;
    while (!stopping.signal.aborted) {
      try {
        await task();
        if (failing) log.info(`${name} works again`);
        failing = false;
      } catch (err) {
        if (!failing) log.warn({ err }, `${name} failed and will be tried again`);
        failing = true;
      }
      await sleep(pauseMs, null, { signal: stopping.signal }).catch(() => {});
    }
  };
  const ended = loop();
  return {
    stop() {
      stopping.abort();
      return ended;
    },
  };
}
