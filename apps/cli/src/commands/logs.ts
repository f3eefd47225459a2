import { setTimeout as sleep } from "node:timers/promises";
import { LOG_LEVELS, LOG_QUERY_LIMITS, type LogEntry } from "@sluice/logstore";
import { Option, type Command } from "commander";
import { examples } from "../examples.ts";
import { printable } from "../output.ts";
import { addRemoteOptions, RestClient, RestError, route, type RemoteOptions } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";

const POLL_MS = 500;

interface LogsOptions extends RemoteOptions {
  follow?: boolean;
  lines: number;
  level?: string;
  search?: string;
  from?: string;
  to?: string;
}

type Read = (query: Record<string, string | number | undefined>) => Promise<LogEntry[]>;

export function addLogs(program: Command): void {
  const command = program
    .command("logs <subgraph>")
    .description("print the log of a subgraph, or of <name>@<label or tag>")
    .option("-f, --follow", "go on printing lines as they come")
    .option("-n, --lines <count>", `how many of the latest lines, up to ${LOG_QUERY_LIMITS.first}`, wholeNumber, 100)
    .option("--level <level>", `only this level: ${LOG_LEVELS.join(", ")}`)
    .option("--search <text>", "only lines that contain this, in either letter case")
    .option("--from <time>", "only lines from this ISO 8601 time on")
    .addOption(new Option("--to <time>", "only lines up to this time").conflicts("follow"))
    .addHelpText(
      "after",
      examples("sluice logs acme/tokens --follow", "sluice logs acme/tokens@v2 --level error --json"),
    );
  addRemoteOptions(command).action(printLogs);
}

async function printLogs(reference: string, options: LogsOptions): Promise<void> {
  const client = new RestClient(options);
  const [, name = "", version] = /^([^@]*)(?:@(.*))?$/s.exec(reference) ?? [];
  const { level, search, from, to } = options;
  const read: Read = (query) => {
    const given = Object.entries({ version, level, search, from, to, ...query }).filter(
      ([, value]) => value !== undefined,
    );
    const parameters = new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)]));
    return client.request("GET", `${route`/subgraphs/${name}/logs`}?${parameters}`);
  };
  const print = (entry: LogEntry): void => console.log(options.json ? JSON.stringify(entry) : formatEntry(entry));

  const latest = await read({ first: Math.max(1, options.lines) });
  latest.slice(0, options.lines).reverse().forEach(print);
  if (options.follow) for await (const entry of linesAfter(latest[0], from, read)) print(entry);
}

/** Never ends. It waits out a server or a log store that is away. */
async function* linesAfter(last: LogEntry | undefined, from: string | undefined, read: Read): AsyncGenerator<LogEntry> {
  for (let away = false; ;) {
    let page: LogEntry[] = [];
    try {
      page = await read({ from: last?.timestamp ?? from, first: LOG_QUERY_LIMITS.first, orderDirection: "asc" });
      away = false;
    } catch (error) {
      if (!(error instanceof RestError) || (error.status ?? 500) < 500) throw error;
      if (!away) console.error(`sluice: ${error.message} Still trying.`);
      away = true;
    }
    yield* page.filter(({ id }) => id !== last?.id);
    last = page.at(-1) ?? last;
    if (page.length < LOG_QUERY_LIMITS.first) await sleep(POLL_MS);
  }
}

function formatEntry({ timestamp, level, text, meta }: LogEntry): string {
  const line = `${timestamp.slice(0, 23)}Z ${level.toUpperCase().padEnd(8)} ${text}`;
  return printable(meta.line > 0 ? `${line} (${meta.module}:${meta.line})` : line);
}
