import { pino, type Logger } from "pino";
import type { Settings } from "./settings.ts";

export type { Logger };

/** The service's own log: JSON lines on stdout. */
export function createLogger({ LOG_LEVEL }: Pick<Settings, "LOG_LEVEL">): Logger {
  return pino({
    level: LOG_LEVEL,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
    // pg attaches the whole client, password included, to the errors of idle connections.
    redact: { paths: ["err.client"], remove: true },
  });
}
