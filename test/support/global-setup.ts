import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs one Postgres for all tests, unless TEST_POSTGRES_URL names a server on which they may create databases. */
export default async function setup() {
  if (process.env.TEST_POSTGRES_URL) return;
  const { startPostgres } = await import("../../apps/cli/src/local/embedded-postgres.ts");
  const folder = mkdtempSync(join(tmpdir(), "sluice-tests-"));
  const postgres = await startPostgres(join(folder, "postgres"), randomBytes(16).toString("hex"), {
    fsync: "off",
    full_page_writes: "off",
    max_connections: "500",
  });
  process.env.TEST_POSTGRES_URL = postgres.url;
  return async () => {
    await postgres.stop();
    rmSync(folder, { recursive: true, force: true });
  };
}
