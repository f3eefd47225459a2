import type { Command } from "commander";
import { examples } from "../examples.ts";
import { withInstallation } from "../installation.ts";

export function addMigrate(program: Command): void {
  program
    .command("migrate")
    .description("bring the control database and every shard up to date, as each start also does")
    .addHelpText("after", examples("POSTGRES_URL=postgres://db/sluice sluice migrate"))
    .action(() => withInstallation(async () => console.log("The databases are up to date.")));
}
