import { createLogger, Platform, readSettings, type Settings } from "@sluice/platform";
import type { Command } from "commander";
import { environmentOf } from "./environment.ts";
import { CommandError } from "./exit.ts";
import { readRunningSettings } from "./local/data-dir.ts";

/** The settings, completed with those that a `sluice start` on the same DATA_DIR chose for itself. */
export function operatorSettings(command?: Command): Settings {
  const env = environmentOf(command);
  const given = Object.entries(env).filter(([, value]) => value?.trim());
  return readSettings({ ...readRunningSettings(readSettings(env).DATA_DIR), ...Object.fromEntries(given) });
}

/** Runs an operator's command against the installation's own database. */
export async function withPlatform<Result>(action: (platform: Platform) => Promise<Result>): Promise<Result> {
  const settings = operatorSettings();
  if (!settings.POSTGRES_URL) {
    throw new CommandError(`Sluice is not running on ${settings.DATA_DIR}. Start it, or set DATA_DIR or POSTGRES_URL.`);
  }
  const platform = await Platform.open(settings, createLogger({ LOG_LEVEL: "error" }));
  try {
    return await action(platform);
  } finally {
    await platform.close();
  }
}
