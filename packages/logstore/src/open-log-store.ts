import { ElasticsearchBackend } from "./elasticsearch-backend.ts";
import { FileBackend } from "./file-backend.ts";
import type { LogBackend } from "./log-backend.ts";
import { LogStore, type LogStoreOptions } from "./log-store.ts";
import { LokiBackend } from "./loki-backend.ts";
import type { LogStoreConfig } from "./settings.ts";

/** Opens no connection, so a backend that is away never stops a start. */
export function openLogStore(config: LogStoreConfig, options: LogStoreOptions = {}): LogStore {
  return new LogStore(backendFor(config), options);
}

function backendFor(config: LogStoreConfig): LogBackend {
  switch (config.backend) {
    case "file":
      return new FileBackend(config);
    case "elasticsearch":
      return new ElasticsearchBackend(config);
    case "loki":
      return new LokiBackend(config);
    case "disabled":
      return {
        write: async () => ({ retry: [], rejected: [] }),
        async *scan() {},
        async removeTenant() {},
        async ping() {},
        async close() {},
      };
  }
}
