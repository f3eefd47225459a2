import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { promisify } from "node:util";
import * as subgraphs from "@sluice/subgraph";
import { parse, stringify } from "yaml";

const ROOT = join(import.meta.dirname, "../..");
const CACHE = join(ROOT, "node_modules/.cache/sluice-subgraphs");
const GRAPH_PACKAGES = join(ROOT, "node_modules/@graphprotocol");
const NOT_SOURCE = new Set(["node_modules", "build", "generated"]);

/** A subgraph's folder, or its files by relative path. */
export type SubgraphSource = string | Files;

type Files = Record<string, string | Uint8Array>;

interface SourceDocument {
  name: string;
  network: string;
  mapping: { file: string };
}

export interface ManifestDocument {
  description?: string;
  dataSources: SourceDocument[];
  templates?: SourceDocument[];
}

type Edit = (manifest: ManifestDocument) => void;

export interface BuiltSubgraph {
  /** A copy of the source, with `generated/` and `build/`. It is shared: do not write to it. */
  project: string;
  /** What `graph build` wrote. */
  build: string;
  /** The WASM of the named data source or template; by default, of the first data source. */
  wasm(dataSource?: string): Uint8Array;
  /** The manifest's hash and every file by hash, linked as `graph deploy` links them. `edit` changes the manifest. */
  link(edit?: Edit): { hash: string; files: Map<string, Uint8Array> };
  /** The validated subgraph. Editing an address, a start block or a handler list needs no new build. */
  resolve(edit?: Edit): Promise<subgraphs.Subgraph>;
}

const building = new Map<string, Promise<void>>();

/** Runs `graph codegen` and `graph build`, unless these very files were built before. */
export async function buildSubgraph(source: SubgraphSource, manifest = "subgraph.yaml"): Promise<BuiltSubgraph> {
  const files = typeof source === "string" ? readSubgraphFolder(source) : source;
  const project = join(CACHE, fingerprint(files, manifest));
  if (!building.has(project)) building.set(project, compile(files, manifest, project));
  await building.get(project);

  const build = join(project, "build");
  const readManifest = (): ManifestDocument => parse(readFileSync(join(build, "subgraph.yaml"), "utf8"));
  const link = (edit?: Edit) => {
    const document = readManifest();
    edit?.(document);
    return linkFiles(document, build);
  };
  return {
    project,
    build,
    link,
    wasm(name) {
      const { dataSources, templates = [] } = readManifest();
      const { mapping } = [...dataSources, ...templates].find((candidate) => !name || candidate.name === name)!;
      return readFileSync(join(build, mapping.file));
    },
    resolve(edit) {
      const linked = link(edit);
      return subgraphs.resolveSubgraph(linked.hash, async (path) => {
        const content = linked.files.get(path.split("/").at(-1)!);
        if (!content) throw new Error(`${path} is not part of the subgraph`);
        return content;
      });
    },
  };
}

/** A folder's source files, to be changed or added to before `buildSubgraph`. */
export function readSubgraphFolder(folder: string, within = folder): Record<string, Uint8Array> {
  const files: Record<string, Uint8Array> = {};
  for (const entry of readdirSync(within, { withFileTypes: true })) {
    const path = join(within, entry.name);
    if (NOT_SOURCE.has(entry.name)) continue;
    if (entry.isDirectory()) Object.assign(files, readSubgraphFolder(folder, path));
    else files[relative(folder, path)] = readFileSync(path);
  }
  return files;
}

function fingerprint(files: Files, manifest: string) {
  const hash = createHash("sha256").update(manifest);
  for (const tool of ["graph-cli", "graph-ts"]) hash.update(readFileSync(join(GRAPH_PACKAGES, tool, "package.json")));
  for (const path of Object.keys(files).sort()) hash.update(`\0${path}\0${files[path]!.length}\0`).update(files[path]!);
  return hash.digest("hex").slice(0, 24);
}

// The build is renamed into place, so a folder that exists is complete, whoever else is building it.
async function compile(files: Files, manifest: string, project: string) {
  if (existsSync(project)) return;
  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(`${project}-draft-`);
  try {
    for (const [path, content] of Object.entries({ "package.json": "{}", ...files })) {
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await writeFile(join(draft, path), content);
    }
    await graph(draft, "codegen", manifest);
    await graph(draft, "build", manifest);
    await rename(draft, project).catch((error) => {
      if (!existsSync(project)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function graph(cwd: string, command: string, manifest: string) {
  // `graph build` uploads when it is given --ipfs; codegen only reads from it, and must not reach the public default.
  const flags = command === "codegen" ? ["--ipfs", "http://127.0.0.1:1"] : [];
  const args = [join(GRAPH_PACKAGES, "graph-cli/bin/run.js"), command, manifest, "--skip-migrations", ...flags];
  const env = { ...process.env, GRAPH_SKIP_NEW_VERSION_CHECK: "true", NO_COLOR: "1" };
  try {
    await promisify(execFile)(process.execPath, args, { cwd, env, maxBuffer: 1 << 26 });
  } catch (error) {
    throw new Error(`graph ${command} failed:\n${Object(error).stdout}${Object(error).stderr}`.slice(0, 6000), {
      cause: error,
    });
  }
}

function linkFiles(document: ManifestDocument, build: string) {
  const files = new Map<string, Uint8Array>();
  const add = (content: Uint8Array) => {
    const hash = contentHash(content);
    files.set(hash, content);
    return hash;
  };
  const linked = stringify(document, (key, value) =>
    key === "file" && typeof value === "string" ? { "/": `/ipfs/${add(readFileSync(join(build, value)))}` } : value,
  );
  return { hash: add(Buffer.from(linked)), files };
}

/** A well-formed CIDv0 of the bare bytes. IPFS would wrap them first, and so give another. */
function contentHash(content: Uint8Array) {
  const alphabet = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
  let text = "";
  for (let n = BigInt(`0x1220${createHash("sha256").update(content).digest("hex")}`); n > 0n; n /= 58n) {
    text = alphabet[Number(n % 58n)] + text;
  }
  return text;
}
