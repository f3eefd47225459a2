import { Platform, readSettings } from "@sluice/platform";
import type { Command } from "commander";
import { addServingOptions, environmentOf } from "../environment.ts";
import { examples } from "../examples.ts";
import { serve } from "../serve.ts";

export function addWorker(program: Command): void {
  const command = program
    .command("worker")
    .description("run only a worker, which indexes")
    .addHelpText(
      "after",
      examples("POSTGRES_URL=postgres://db/sluice sluice worker --ethereum-rpc mainnet:http://node:8545"),
    )
    .action(() =>
      serve(async ({ onStop }) => {
        const settings = readSettings(environmentOf(command));
        const { startWorker } = await import("@sluice/worker");
        const platform = await Platform.open(settings);
        onStop(() => platform.close());
        const worker = await startWorker(platform);
        onStop(() => worker.stop());
      }),
    );
  addServingOptions(command);
}
