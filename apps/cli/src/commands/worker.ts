import { readSettings } from "@sluice/platform";
import type { Command } from "commander";
import { addServingOptions, environmentOf } from "../environment.ts";
import { examples } from "../examples.ts";
import { openInstallation } from "../installation.ts";
import { listening } from "../local/ports.ts";
import { serve } from "../serve.ts";

export function addWorker(program: Command): void {
  const command = program
    .command("worker")
    .description("run only a worker, which indexes, and serves its probes and metrics")
    .addHelpText(
      "after",
      examples("POSTGRES_URL=postgres://db/sluice sluice worker --ethereum-rpc mainnet:http://node:8545"),
    )
    .action(() =>
      serve(
        async ({ onStop }) => {
          const settings = readSettings(environmentOf(command));
          const { serveProbes, startWorker } = await import("@sluice/worker");
          const { resources, control } = await openInstallation(settings);
          onStop(() => resources.close());
          const worker = await startWorker(resources, control);
          onStop(() => worker.stop());
          await listening(settings, async () =>
            onStop((await serveProbes(settings, resources.readiness, resources.metrics, resources.log)).stop),
          );
        },
        { indexes: true },
      ),
    );
  addServingOptions(command);
}
