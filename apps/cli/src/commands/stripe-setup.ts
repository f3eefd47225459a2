import { SettingsError } from "@sluice/platform";
import type { Command } from "commander";
import { examples } from "../examples.ts";
import { withPlatform } from "../with-platform.ts";

export function addStripeSetup(program: Command): void {
  program
    .command("stripe-setup")
    .description("create the meter, products, prices and portal that the plans need at Stripe; safe to repeat")
    .addHelpText("after", examples("STRIPE_SECRET_KEY=sk_test_... STRIPE_WEBHOOK_SECRET=whsec_... sluice stripe-setup"))
    .action(() =>
      withPlatform(async ({ settings, db }) => {
        const { createCatalog, stripeOf } = await import("@sluice/api");
        const stripe = stripeOf(settings);
        if (!stripe) throw new SettingsError("STRIPE_SECRET_KEY: must be set");
        const created = await createCatalog(stripe, await db.plan.findMany({ orderBy: { id: "asc" } }));
        console.log(created.map((what) => `Created the ${what}`).join("\n") || "Stripe has all that the plans need.");
      }),
    );
}
