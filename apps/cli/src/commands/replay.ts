import type { Explanation } from "@sluice/indexer";
import { Option, type Command } from "commander";
import { formatExplanation, formatReplay, type Replay } from "../author/format-trace.ts";
import { uploadBuild } from "../author/upload-build.ts";
import { examples } from "../examples.ts";
import { EXIT } from "../exit.ts";
import { print } from "../output.ts";
import { addRemoteOptions, parseReference, RestClient, route, withQuery, type RemoteOptions } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";

interface ExplainOptions extends RemoteOptions {
  field?: string;
  block?: number;
  before?: number;
  limit: number;
}

export function addExplain(program: Command): void {
  const command = program
    .command("explain <subgraph> <type> <id>")
    .description("list an entity's changes, with the transaction, the handler and the event of each")
    .option("--field <name>", "only the changes of this field")
    .option("--block <number>", "only the changes in this block", wholeNumber)
    .addOption(
      new Option("--before <number>", "only the changes before this block").argParser(wholeNumber).conflicts("block"),
    )
    .option("--limit <count>", "how many of the latest blocks with a change", wholeNumber, 50)
    .addHelpText(
      "after",
      examples(
        "sluice explain acme/pools Pool 0x88e6... --field liquidity",
        "sluice explain acme/pools@v2 Bundle 1 --json",
      ),
    );
  addRemoteOptions(command).action(async (reference: string, type: string, id: string, options: ExplainOptions) => {
    const explanation = await explain(reference, { type, id }, options);
    print(options, explanation, formatExplanation(explanation));
  });
}

/** The server answers after a few seconds with what it has, so it is asked until there are `limit` blocks. */
async function explain(
  reference: string,
  key: { type: string; id: string },
  options: ExplainOptions,
): Promise<Explanation> {
  const client = new RestClient(options);
  const { name, version } = parseReference(reference);
  const { field, block } = options;
  const changes: Explanation["changes"] = [];
  for (let { before, limit } = options; ;) {
    const query = { version, ...key, field, block, before, limit: Math.min(limit, 500) };
    const page = await client.request<Explanation>("GET", withQuery(route`/subgraphs/${name}/explain`, query));
    changes.push(...page.changes);
    limit -= Math.max(1, new Set(page.changes.map((change) => change.block)).size);
    if (page.next === null || limit <= 0) return { ...page, changes };
    before = page.next;
  }
}

export function addReplay(program: Command): void {
  const command = program
    .command("replay <subgraph>")
    .description("run one block on the state before it, print what its handlers do, and store nothing")
    .requiredOption("--block <number>", "the block to run", wholeNumber)
    .option("--build <folder>", "run what `graph build` wrote there instead, and show how the writes differ")
    .addHelpText(
      "after",
      examples("sluice replay acme/pools --block 12369739", "sluice replay acme/pools --block 12369739 --build build"),
    );
  addRemoteOptions(command).action(
    async (reference: string, options: RemoteOptions & { block: number; build?: string }) => {
      const client = new RestClient(options);
      const { name, version } = parseReference(reference);
      const build = options.build && (await uploadBuild(options.build, (content) => client.upload(content)));
      const body = { version, block: options.block, build };
      const replay = await client.request<Replay>("POST", route`/subgraphs/${name}/replay`, body);
      print(options, replay, formatReplay(replay));
      if (replay.failures.length) process.exitCode = EXIT.findings;
    },
  );
}
