import { readSettings } from "@sluice/platform";
import type { Command } from "commander";
import { formatRows } from "./banner.ts";
import { addServingOptions, environmentOf } from "../environment.ts";
import { examples } from "../examples.ts";
import { openInstallation } from "../installation.ts";
import { listening } from "../local/ports.ts";
import { serve } from "../serve.ts";

export function addApi(program: Command): void {
  const command = program
    .command("api")
    .description("run only the API: deploys, queries and the control plane")
    .addHelpText(
      "after",
      examples("POSTGRES_URL=postgres://db/sluice REDIS_URL=redis://redis sluice api --host 0.0.0.0"),
    )
    .action(() =>
      serve(async ({ onStop }) => {
        const settings = readSettings(environmentOf(command));
        const { HOST: host, PORT: port } = settings;
        const { createApi } = await import("@sluice/api");
        const { resources, control } = await openInstallation(settings);
        onStop(() => resources.close());
        const { deployKey, apiKey, adminLink } = await control.operatorTenant.ensure();
        const firstStart = formatRows([
          ["First admin", adminLink],
          ["Deploy key", settings.BOOTSTRAP_DEPLOY_KEY ? null : deployKey],
          ["API key", settings.BOOTSTRAP_API_KEY ? null : apiKey],
        ]);
        if (firstStart) console.log(firstStart);
        const api = await createApi(resources, control);
        onStop(api.stop);
        await listening(settings, () => api.server.listen({ host, port }));
      }),
    );
  addServingOptions(command);
}
