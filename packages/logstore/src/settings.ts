import { z } from "zod";

export interface FileConfig {
  backend: "file";
  dir: string;
  maxSize: number;
  retentionDays: number;
}

export interface ElasticsearchConfig {
  backend: "elasticsearch";
  url: string;
  user?: string;
  password?: string;
  index: string;
}

export interface LokiConfig {
  backend: "loki";
  url: string;
  tenantId?: string;
}

export type LogStoreConfig = { backend: "disabled" } | FileConfig | ElasticsearchConfig | LokiConfig;

const DESCRIPTIONS = {
  BACKEND: "Where subgraph logs go: file (the default), elasticsearch, loki or disabled",
  FILE_DIR: "The folder of the file backend (default: logs under DATA_DIR)",
  FILE_MAX_SIZE: "The bytes at which a log file is rotated (default: 104857600)",
  FILE_RETENTION_DAYS: "The days for which log files are kept; 0 sets no age limit (default: 30)",
  ELASTICSEARCH_URL: "The URL of Elasticsearch 8 or 9",
  ELASTICSEARCH_USER: "The Elasticsearch user",
  ELASTICSEARCH_PASSWORD: "That user's password",
  ELASTICSEARCH_INDEX: "The Elasticsearch index (default: subgraph)",
  LOKI_URL: "The URL of Loki, with user:password@ for basic authentication",
  LOKI_TENANT_ID: "Sent to Loki as X-Scope-OrgID",
};

const PREFIX = "GRAPH_LOG_STORE_";

/** Each flag overrides its variable. */
export const LOG_STORE_FLAGS: { flag: string; variable: string; description: string }[] = Object.entries(
  DESCRIPTIONS,
).map(([name, description]) => ({
  flag: `--log-store-${name.toLowerCase().replaceAll("_", "-")}`,
  variable: PREFIX + name,
  description,
}));

const backends = z
  .string()
  .toLowerCase()
  .pipe(z.enum(["file", "elasticsearch", "loki", "disabled"], "must be file, elasticsearch, loki or disabled"));
const url = z.url({ protocol: /^https?$/, error: "must be set to an http:// or https:// URL" });
const index = z.string().regex(/^[a-z\d][a-z\d._-]{0,200}$/, "must be lower-case letters, digits, '.', '_' and '-'");
const tenantId = z.string().regex(/^[\w!.*'()-]{1,150}$/, "must be at most 150 letters, digits and !-_.*'()");

function wholeNumber(min: number): z.ZodType<number> {
  const message = `must be a whole number, at least ${min}`;
  return z.coerce.number(message).int(message).min(min, message);
}

/** Reads the `GRAPH_LOG_STORE_*` variables, or throws an Error that names the bad one but not its value. */
export function logStoreSettings(variables: Record<string, string | undefined>, defaultDir: string): LogStoreConfig {
  function read<T>(name: keyof typeof DESCRIPTIONS, type: z.ZodType<T>): T {
    const result = type.safeParse(variables[PREFIX + name]?.trim() || undefined);
    if (!result.success) throw new Error(`${PREFIX}${name} ${result.error.issues[0]?.message}`);
    return result.data;
  }

  const backend = read("BACKEND", backends.default("file"));
  switch (backend) {
    case "disabled":
      return { backend };
    case "file":
      return {
        backend,
        dir: read("FILE_DIR", z.string().default(defaultDir)),
        maxSize: read("FILE_MAX_SIZE", wholeNumber(1024).default(100 * 2 ** 20)),
        retentionDays: read("FILE_RETENTION_DAYS", wholeNumber(0).default(30)),
      };
    case "elasticsearch":
      return {
        backend,
        url: read("ELASTICSEARCH_URL", url),
        user: read("ELASTICSEARCH_USER", z.string().optional()),
        password: read("ELASTICSEARCH_PASSWORD", z.string().optional()),
        index: read("ELASTICSEARCH_INDEX", index.default("subgraph")),
      };
    case "loki":
      return { backend, url: read("LOKI_URL", url), tenantId: read("LOKI_TENANT_ID", tenantId.optional()) };
  }
}
