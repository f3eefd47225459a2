import { existsSync, statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { SingleBar } from "cli-progress";
import { type Command, Option } from "commander";
import { examples } from "../examples.ts";
import { CommandError } from "../exit.ts";
import { ExportFolder, type Manifest, writeWhole } from "../export/export-folder.ts";
import { freeAsRead } from "../export/free-as-read.ts";
import { nameList } from "../name-list.ts";
import { print, table } from "../output.ts";
import { RestError } from "../api-request.ts";
import { addRemoteOptions, parseReference, type RemoteOptions, RestClient, route, withQuery } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";

const ATTEMPTS = 3;
/** The export's version has been removed, or its block undone. */
const OUTDATED_STATUSES = [404, 409];

interface ExportOptions extends RemoteOptions {
  format: string;
  out: string;
  block?: number;
  history?: boolean;
  types?: string[];
}

export function addExport(program: Command): void {
  const command = program
    .command("export <subgraph>")
    .description("write a file for each entity type of a subgraph, or of <name>@<label or tag>, at one block")
    .addOption(new Option("--format <format>", "of the files").choices(["csv", "jsonl", "parquet"]).default("csv"))
    .requiredOption("--out <folder>", "where to; an unfinished export there goes on, and a finished one is replaced")
    .option("--block <number>", "the block to read; by default, the head", wholeNumber)
    .option("--history", "every version up to that block, with __fromBlock and __toBlock")
    .option("--types <names>", "only these types, separated by commas", nameList)
    .addHelpText(
      "after",
      examples(
        "sluice export acme/tokens --format parquet --out tokens",
        "sluice export acme/tokens@v2 --out old --block 19000000 --types Transfer",
      ),
    );
  addRemoteOptions(command).action(exportSubgraph);
}

async function exportSubgraph(subgraph: string, options: ExportOptions): Promise<void> {
  const client = new RestClient(options);
  const folder = new ExportFolder(options.out);
  const { format, history = false, block = null, types = [] } = options;
  const request = { subgraph, format, history, block, types };
  const earlier = await folder.manifest();
  const resumes = earlier && !earlier.complete && isDeepStrictEqual(earlier.request, request);
  if (resumes) console.error(`Going on with the export at block ${earlier.block.number}.`);
  let manifest = resumes ? earlier : await begin(client, folder, request);
  for (let attempt = 1; !manifest.complete; attempt++) {
    try {
      await downloadMissing(client, folder, manifest);
      manifest = { ...manifest, complete: true };
    } catch (error) {
      if (!(error instanceof RestError) || attempt === ATTEMPTS) throw error;
      // With no status the download broke off, and the next attempt is told why.
      if (error.status === null) continue;
      if (!OUTDATED_STATUSES.includes(error.status)) throw error;
      console.error(`${error.message}. Starting again.`);
      manifest = await begin(client, folder, request);
    }
  }
  await folder.save(manifest);
  const files = manifest.types.map((type) => folder.pathOf(manifest, type));
  const rows = files.map((file) => [file, String(statSync(file).size)]);
  const text = `${table(["FILE", "BYTES"], rows)}\n\nExported ${subgraph} at block ${manifest.block.number}.`;
  print(options, { ...manifest, files }, text);
}

async function begin(client: RestClient, folder: ExportFolder, request: Manifest["request"]): Promise<Manifest> {
  const { name, version } = parseReference(request.subgraph);
  const path = withQuery(route`/subgraphs/${name}/export`, { version, block: request.block ?? undefined });
  const start = await client.request<Pick<Manifest, "hash" | "block" | "cursor"> & { types: { name: string }[] }>(
    "GET",
    path,
  );
  const known = start.types.map((type) => type.name);
  const unknown = request.types.find((type) => !known.includes(type));
  if (unknown) throw new CommandError(`There is no type ${unknown}. The types are ${known.join(", ")}.`);
  const manifest = { request, ...start, types: request.types.length > 0 ? request.types : known, complete: false };
  await folder.begin(manifest);
  return manifest;
}

async function downloadMissing(client: RestClient, folder: ExportFolder, manifest: Manifest): Promise<void> {
  const { subgraph, format, history } = manifest.request;
  const query = { format, history: String(history), cursor: manifest.cursor };
  const bar = new SingleBar({
    format: "export [{bar}] {value} of {total} files, {type}: {megabytes} MB",
    clearOnComplete: true,
  });
  bar.start(manifest.types.length, 0, { type: "", megabytes: 0 });
  try {
    for (const [done, type] of manifest.types.entries()) {
      const file = folder.pathOf(manifest, type);
      if (existsSync(file)) continue;
      const path = withQuery(route`/subgraphs/${parseReference(subgraph).name}/export/${type}`, query);
      const onProgress = (bytes: number): void => bar.update(done, { type, megabytes: (bytes / 1e6).toFixed(1) });
      await writeWhole(file, freeAsRead(client.download(path, onProgress)));
    }
  } finally {
    bar.stop();
  }
}
