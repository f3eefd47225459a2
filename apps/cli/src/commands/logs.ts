import { LOG_LEVELS, LOG_QUERY_LIMITS, type LogEntry } from "@sluice/logstore";
import { type Command, Option } from "commander";
import { formatEntry, linesAfter, type ReadLog } from "../author/subgraph-log.ts";
import { examples } from "../examples.ts";
import { addRemoteOptions, parseReference, type RemoteOptions, RestClient, route, withQuery } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";

interface LogsOptions extends RemoteOptions {
  follow?: boolean;
  lines: number;
  level?: string;
  search?: string;
  from?: string;
  to?: string;
}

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
  const { name, version } = parseReference(reference);
  const { level, search, from, to } = options;
  const read: ReadLog = (query) =>
    client.request("GET", withQuery(route`/subgraphs/${name}/logs`, { version, level, search, from, to, ...query }));
  const print = (entry: LogEntry): void => console.log(options.json ? JSON.stringify(entry) : formatEntry(entry));

  const latest = await read({ first: Math.max(1, options.lines) });
  latest.slice(0, options.lines).reverse().forEach(print);
  if (options.follow) for await (const entry of linesAfter(latest[0], from, read)) print(entry);
}
