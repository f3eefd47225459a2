import { readdir, readFile } from "node:fs/promises";
import { migrate } from "@sluice/postgres";
import type { Pool } from "pg";

const FOLDER = new URL("../migrations/", import.meta.url);

export async function migrateControl(pool: Pool): Promise<void> {
  const names = (await readdir(FOLDER)).filter((name) => name.endsWith(".sql")).sort();
  const migrations = await Promise.all(names.map((name) => readFile(new URL(name, FOLDER), "utf8")));
  await migrate(pool, { title: "The control database", schema: "control", migrations });
}
