import { open } from "node:fs/promises";
import { createInterface } from "node:readline";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Command } from "commander";
import { examples } from "../examples.ts";
import { withInstallation } from "../installation.ts";

export function addEns(program: Command): void {
  program
    .command("load-ens")
    .description("load the names that mappings look up with ens.nameByHash")
    .argument("<file>", "one name a line, or the SQL dump that graph-node users load; it may be gzipped")
    .addHelpText("after", examples("sluice load-ens ens_names.sql.gz", "sluice load-ens labels.txt"))
    .action(async (path: string) => {
      const added = await withInstallation(({ resources }) => resources.chainStore.loadEnsNames(readEnsNames(path)));
      console.log(`Loaded ${added} new names.`);
    });
}

const COPY_ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

export async function* readEnsNames(path: string): AsyncGenerator<string> {
  let section: "list" | "statements" | "rows" | undefined;
  for await (const line of createInterface({ input: Readable.from(readText(path)), crlfDelay: Infinity })) {
    if (!line.trim()) continue;
    section ??= /^(--(\s|$)|SET |COPY |CREATE )/.test(line) ? "statements" : "list";
    if (section === "list") yield line.trim();
    else if (line.startsWith("COPY ")) section = "rows";
    else if (line === "\\.") section = "statements";
    else if (section === "rows") {
      yield line
        .slice(line.indexOf("\t") + 1)
        .replaceAll(/\\(.)/g, (_, letter: string) => COPY_ESCAPES[letter] ?? letter);
    }
  }
}

/** The dump has gigabytes, so it is decoded as it streams. */
async function* readText(path: string): AsyncGenerator<string> {
  const file = await open(path);
  const { buffer: magic } = await file.read(Buffer.alloc(2), 0, 2, 0);
  const stored = file.createReadStream({ start: 0 });
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const chunk of magic.toString("hex") === "1f8b" ? pipeline(stored, createGunzip(), () => {}) : stored) {
    decoder ??= new TextDecoder(
      { fffe: "utf-16le", feff: "utf-16be" }[chunk.toString("hex", 0, 2) as string] ?? "utf-8",
    );
    yield decoder.decode(chunk, { stream: true });
  }
}
