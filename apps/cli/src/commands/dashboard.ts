import { readSettings, SettingsError } from "@sluice/platform";
import type { Command } from "commander";
import { environmentOf, settingOption } from "../environment.ts";
import { examples } from "../examples.ts";
import { listening } from "../local/ports.ts";
import { serve } from "../serve.ts";

export function addDashboard(program: Command): void {
  const command = program
    .command("dashboard")
    .description("serve only the dashboard's pages")
    .option("--api <url>", "where to pass the API's paths, unless an ingress routes them")
    .addOption(settingOption("--host <address>", "HOST", "the address to listen on"))
    .addOption(settingOption("--port <port>", "PORT", "the port to listen on"))
    .addHelpText("after", examples("sluice dashboard --port 3000 --api http://127.0.0.1:8000"))
    .action(({ api }: { api?: string }) =>
      serve(async ({ onStop }) => {
        if (api && !/^https?:$/.test(URL.parse(api)?.protocol ?? "")) {
          throw new SettingsError("--api: must be a URL that starts with http:// or https://");
        }
        const settings = readSettings(environmentOf(command));
        const { createDashboard } = await import("@sluice/api");
        const server = await createDashboard(api);
        onStop(() => server.close());
        await listening(settings, () => server.listen({ host: settings.HOST, port: settings.PORT }));
      }),
    );
}
