// With a name, writes the SQL that leads from the committed schema to the working tree's as the next migration.
// Without one, writes the whole schema as the first migration.
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bindMigrationAwareSqlAdapterFactory } from "@prisma/driver-adapter-utils";
import { SchemaEngine } from "@prisma/schema-engine-wasm";

const root = join(import.meta.dirname, "..");
const git = (...args) => execFileSync("git", args, { cwd: root, encoding: "utf8" });
const schemaOf = (paths, read) => ({
  tag: "schemaDatamodel",
  files: paths.map((path) => ({ path, content: read(path) })),
});

const [name] = process.argv.slice(2);
const to = schemaOf(
  readdirSync(join(root, "schema")).map((file) => `schema/${file}`),
  (path) => readFileSync(join(root, path), "utf8"),
);
const from = name
  ? schemaOf(git("ls-tree", "--name-only", "HEAD", "schema/").trim().split("\n"), (path) =>
      git("show", `HEAD:./${path}`),
    )
  : { tag: "empty" };

// Comparing two schemas reads no database, so the adapter only has to name the dialect.
const dialect = { provider: "postgres", adapterName: "offline" };
const noRows = async () => ({ columnNames: [], columnTypes: [], rows: [] });
const connect = async () => ({
  ...dialect,
  queryRaw: noRows,
  executeRaw: async () => 0,
  executeScript() {},
  startTransaction() {},
  dispose() {},
});
const adapter = bindMigrationAwareSqlAdapterFactory({ ...dialect, connect, connectToShadowDb: connect });
const engine = await SchemaEngine.new(
  { datamodels: to.files.map(({ path, content }) => [path, content]) },
  () => {},
  adapter,
);
const filters = { externalTables: [], externalEnums: [] };
const { stdout } = await engine.diff({ from, to, script: true, exitCode: null, filters });

const number = name ? readdirSync(join(root, "migrations")).length + 1 : 1;
const file = `migrations/${String(number).padStart(4, "0")}_${name ?? "tables"}.sql`;
writeFileSync(join(root, file), stdout.replaceAll(/^-- \w+\n/gm, ""));
console.log(`Wrote prisma/${file}`);
