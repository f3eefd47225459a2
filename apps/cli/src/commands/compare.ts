import { InvalidArgumentError, type Command } from "commander";
import { compare, type Comparison, type Difference } from "../compare/compare.ts";
import { Endpoint } from "../compare/endpoint.ts";
import { examples } from "../examples.ts";
import { EXIT } from "../exit.ts";
import { wholeNumber } from "../whole-number.ts";

const SHOWN_CHARACTERS = 200;

interface Flags {
  block?: number;
  show: number;
  theirKey?: string;
  ourKey?: string;
  json?: boolean;
}

export function addCompare(program: Command): void {
  program
    .command("compare")
    .description("read every entity from two query URLs at one block, and report the differences")
    .argument("<their-url>", "the subgraph on graph-node, Studio or another host", httpUrl)
    .argument("<our-url>", "the same subgraph on Sluice", httpUrl)
    .option("--block <number>", "by default, the lower of the two heads", wholeNumber)
    .option("--show <count>", "how many differences to print", wholeNumber, 20)
    .option("--their-key <key>", "an API key, unless it is in the URL")
    .option("--our-key <key>", "likewise")
    .option("--json", "print the report as JSON")
    .addHelpText(
      "after",
      examples("sluice compare http://old:8000/subgraphs/name/dex http://localhost:8000/api/<key>/subgraphs/name/dex"),
    )
    .action(async (theirUrl: string, ourUrl: string, { theirKey, ourKey, json, ...options }: Flags) => {
      const status = (text: string): void => void (process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`));
      const result = await compare(
        new Endpoint("Their URL", theirUrl, theirKey),
        new Endpoint("Our URL", ourUrl, ourKey),
        {
          ...options,
          onProgress: (type, rows) => status(`${type}: ${rows}`),
        },
      ).finally(() => status(""));
      console.log(json ? JSON.stringify(result, null, 2) : format(result));
      if (result.differences > 0) process.exitCode = EXIT.findings;
    });
}

function format({ block, types, differences, shown, notCompared, warnings }: Comparison): string {
  const width = Math.max(0, ...types.map(({ type }) => type.length));
  const total = types.reduce((sum, { ours }) => sum + ours, 0);
  return [
    ...types.map(({ type, theirs, ours }) => `${type.padEnd(width)}  ${theirs} theirs, ${ours} ours`),
    ...shown.map(describe),
    ...notCompared.map((what) => `Not compared: ${what}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    differences === 0
      ? `No differences in ${total} entities at block ${block}.`
      : `${differences} difference${differences === 1 ? "" : "s"} at block ${block}.`,
  ].join("\n");
}

function describe({ type, id, field, theirs, ours }: Difference): string {
  const show = (value: unknown): string => JSON.stringify(value)?.slice(0, SHOWN_CHARACTERS) ?? "absent";
  return `\n${type}${id === undefined ? "" : ` ${show(id)}`}${field ? ` ${field}` : ""}\n  theirs: ${show(theirs)}\n  ours:   ${show(ours)}`;
}

function httpUrl(text: string): string {
  if (!/^https?:$/.test(URL.parse(text)?.protocol ?? ""))
    throw new InvalidArgumentError("It must be an http or https URL.");
  return text;
}
