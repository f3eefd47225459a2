import { openLogStore, type LogLevel, type LogStore } from "@sluice/logstore";
import type { Level } from "pino";
import type { Logger } from "./logger.ts";
import type { Settings } from "./settings.ts";

const SERVICE_LEVELS: Record<LogLevel, Level> = {
  critical: "error",
  error: "error",
  warning: "warn",
  info: "info",
  debug: "debug",
};

/** Without a backend every line goes to stdout. With one, only warnings and worse do, unless LOG_LEVEL is `debug`. */
export function openSubgraphLogs({ LOG_STORE }: Settings, log: Logger): LogStore {
  const stored = LOG_STORE.backend !== "disabled";
  return openLogStore(LOG_STORE, {
    echo({ tenant, subgraphId }, { level, text }) {
      log[stored && level === "info" ? "debug" : SERVICE_LEVELS[level]]({ tenant, deployment: subgraphId }, text);
    },
    // Only the message: Elasticsearch's errors carry the whole request.
    onFault: (error) => log.warn({ cause: String(error) }, "Subgraph logs could not be stored"),
  });
}
