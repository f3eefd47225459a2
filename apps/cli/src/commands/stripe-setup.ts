import { SettingsError } from "@sluice/platform";
import type { Command } from "commander";
import { examples } from "../examples.ts";
import { withInstallation } from "../installation.ts";

export function addStripeSetup(program: Command): void {
  program
    .command("stripe-setup")
    .description("create the meter, products, prices and portal that the plans need at Stripe; safe to repeat")
    .addHelpText("after", examples("STRIPE_SECRET_KEY=sk_test_... STRIPE_WEBHOOK_SECRET=whsec_... sluice stripe-setup"))
    .action(() =>
      withInstallation(async ({ control: { billing } }) => {
        if (!billing.enabled) throw new SettingsError("STRIPE_SECRET_KEY: must be set");
        const created = await billing.createCatalog();
        console.log(created.map((what) => `Created the ${what}`).join("\n") || "Stripe has all that the plans need.");
      }),
    );
}
