import type { Control } from "@sluice/control";
import {
  createLogger,
  openResources,
  readSettings,
  type Logger,
  type Resources,
  type Settings,
} from "@sluice/platform";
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

/** A process's connections, and the control plane on top of them. The caller closes the resources. */
export interface Installation {
  resources: Resources;
  control: Control;
}

export async function openInstallation(settings: Settings, log?: Logger): Promise<Installation> {
  // Imported late, so that the commands which only call the API start without Prisma and Stripe.
  const { openControl } = await import("@sluice/control");
  const resources = await openResources(settings, log);
  try {
    return { resources, control: await openControl(resources) };
  } catch (error) {
    await resources.close();
    throw error;
  }
}

/** Runs an operator's command against the installation's own database. */
export async function withInstallation<Result>(
  action: (installation: Installation) => Promise<Result>,
  command?: Command,
): Promise<Result> {
  const settings = operatorSettings(command);
  if (!settings.POSTGRES_URL) {
    throw new CommandError(`Sluice is not running on ${settings.DATA_DIR}. Start it, or set DATA_DIR or POSTGRES_URL.`);
  }
  const installation = await openInstallation(settings, createLogger({ LOG_LEVEL: "error" }));
  try {
    return await action(installation);
  } finally {
    await installation.resources.close();
  }
}
