// npm runs `prepare` for a pack, for an install from a git URL, and for an install in the checkout itself.
// Only the first two need the package built. An install from git is started from another project's folder.
import { execFileSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { sep } from "node:path";

const { npm_command: command, INIT_CWD: startedIn = "." } = process.env;
const inCheckout = (realpathSync(startedIn) + sep).startsWith(realpathSync(".") + sep);
if (command === "pack" || (!inCheckout && command !== "exec")) {
  // `npm pack` prints the tarball's name, and nothing else belongs on its output.
  execFileSync(process.execPath, ["scripts/run.mjs", "stage"], { stdio: ["ignore", 2, 2] });
}
