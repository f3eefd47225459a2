// Lays out the built workspaces under dist/node_modules, where they find each other once the tarball is installed.
// Their other dependencies are installed through the root's, which `--write-dependencies` brings up to date.
import { cpSync, existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";

const root = join(import.meta.dirname, "..");
const NOT_SHIPPED =
  /^(src|test|scripts|turbo\.json|tsconfig\.json)$|(^|\/)(node_modules|target|\.turbo|\.next)$|\.(node|map)$/;

const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, "package.json"), "utf8"));
const manifest = manifestOf(".");
const workspaces = manifest.workspaces
  .flatMap((pattern) =>
    pattern.endsWith("/*") ? readdirSync(join(root, pattern, "..")).map((name) => pattern.replace("*", name)) : pattern,
  )
  .filter((folder) => existsSync(join(root, folder, "package.json")))
  .map((folder) => ({ folder, ...manifestOf(folder) }));

const shipped = new Set([workspaces.find(({ name }) => name === "@sluice/cli")]);
const dependencies = new Map();
for (const { dependencies: own = {} } of shipped) {
  for (const [name, range] of Object.entries(own)) {
    const workspace = workspaces.find((each) => each.name === name);
    if (workspace) shipped.add(workspace);
    else if ((dependencies.get(name) ?? range) === range) dependencies.set(name, range);
    else throw new Error(`The workspaces ask for ${name} as both ${dependencies.get(name)} and ${range}`);
  }
}
const wanted = Object.fromEntries([...dependencies].sort(([a], [b]) => a.localeCompare(b, "en")));

if (process.argv.includes("--write-dependencies")) {
  for (const name of dependencies.keys()) delete manifest.devDependencies[name];
  writeFileSync(join(root, "package.json"), `${JSON.stringify({ ...manifest, dependencies: wanted }, null, 2)}\n`);
} else {
  if (JSON.stringify(manifest.dependencies) !== JSON.stringify(wanted)) {
    throw new Error("The root's dependencies are not the workspaces'. Run `npm run dependencies:write`.");
  }
  rmSync(join(root, "dist"), { recursive: true, force: true });
  for (const { folder, name } of shipped) {
    const filter = (path) => !NOT_SHIPPED.test(relative(join(root, folder), path));
    cpSync(join(root, folder), join(root, "dist/node_modules", name), { recursive: true, filter });
  }
}
