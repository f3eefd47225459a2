// The entry of `npm start`, `npm test` and their kin. It runs on Node 20 with nothing installed,
// installs and builds what is out of date, then hands over to the Node 24 that the install brings.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const env = {
  ...process.env,
  PATH: `${join(root, "node_modules/.bin")}${delimiter}${process.env.PATH}`,
  DO_NOT_TRACK: "1",
  CHECKPOINT_DISABLE: "1",
  GRAPH_SKIP_NEW_VERSION_CHECK: "true",
  NEXT_TELEMETRY_DISABLED: "1",
  TURBO_TELEMETRY_DISABLED: "1",
};

/** Runs a command to its end, passing stop signals on, and exits with its status if it fails. */
async function run(command, ...args) {
  const child = spawn(command, args, { cwd: root, env, stdio: "inherit" });
  const forward = (signal) => child.kill(signal);
  process.on("SIGINT", forward).on("SIGTERM", forward);
  const status = await new Promise((resolve, reject) => child.on("exit", resolve).on("error", reject));
  process.off("SIGINT", forward).off("SIGTERM", forward);
  if (status !== 0) process.exit(status ?? 1);
}

async function install() {
  const stamp = join(root, "node_modules/.installed-lockfile");
  const wanted = createHash("sha256")
    .update(readFileSync(join(root, "package-lock.json")))
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  console.error("Installing dependencies. The first time, this and the build take a few minutes.");
  // Nothing needs an install script, and that of Prisma would download an engine from outside the registry.
  await run(
    "npm",
    "install",
    "--no-save",
    "--ignore-scripts",
    "--include=dev",
    "--include=optional",
    "--loglevel=error",
  );
  writeFileSync(stamp, wanted);
}

const build = () => run("turbo", "run", "build", "--output-logs=errors-only", "--concurrency=3");

/** V8 gets a helper thread for each core but one, in place of four. docs/sharing.md says why. */
const serve = (...args) => run("node", "--v8-pool-size=0", ...args);

const COMMANDS = {
  build: async () => {},
  stage: () => run("node", "scripts/stage-package.mjs"),
  bench: (args) => run("node", "--max-old-space-size=8192", "bench/src/main.ts", ...args),
  start: (args) => serve("apps/cli/dist/main.js", "start", ...args),
  dev: (args) => serve("--watch", "--import=./scripts/run-from-source.mjs", "apps/cli/src/main.ts", "start", ...args),
  test: (args) => run("vitest", "run", ...args),
};

const [command, ...args] = process.argv.slice(2);
await install();
await build();
await COMMANDS[command](args);
