// Generates the Prisma client, unless the one in place was made from this very schema.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const prisma = createRequire(import.meta.url).resolve("prisma/build/index.js");
const stamp = join(root, "src/generated/schema-hash");

const hash = createHash("sha256").update(readFileSync(join(prisma, "../../package.json")));
for (const name of readdirSync(join(root, "schema"))) hash.update(readFileSync(join(root, "schema", name)));
const wanted = hash.digest("hex");

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  // `generate` never runs the native schema engine, but downloads one unless it is told where to find it.
  const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: prisma, CHECKPOINT_DISABLE: "1" };
  const args = [prisma, "generate", "--schema=schema", "--no-hints"];
  execFileSync(process.execPath, args, { cwd: root, env, stdio: ["ignore", "ignore", "inherit"] });
  writeFileSync(stamp, wanted);
}
