import { Role } from "@sluice/prisma";
import { Option, type Command } from "commander";
import { examples } from "../examples.ts";
import { CommandError } from "../exit.ts";
import { withPlatform } from "../with-platform.ts";

export function addUser(program: Command): void {
  const user = program
    .command("user")
    .description("print one-time links for people, where no mail is sent")
    .addHelpText("after", examples("sluice user invite ada@example.com", "sluice user reset ada@example.com"));

  user
    .command("invite")
    .description("print a link with which someone signs up")
    .argument("<email>")
    .option("--tenant <slug>", "the tenant to join; without it they get their own")
    .addOption(new Option("--role <role>", "their role there").choices(Object.values(Role)).default("developer"))
    .option("--admin", "also make them a platform admin")
    .addHelpText("after", examples("sluice user invite ada@example.com --tenant default --role owner --admin"))
    .action((address: string, { tenant: slug, role, admin }: { tenant?: string; role: Role; admin?: boolean }) =>
      withPlatform(async (platform) => {
        const tenant = slug === undefined ? undefined : await platform.db.tenant.findUnique({ where: { slug } });
        if (tenant === null) throw new CommandError(`There is no tenant named ${slug}`);
        const terms = { email: address.trim().toLowerCase(), ...(tenant && { tenantId: tenant.id, role }) };
        const { issueLink } = await import("@sluice/api");
        console.log((await issueLink(platform, admin ? "admin" : "invitation", terms)).link);
      }),
    );

  user
    .command("reset")
    .description("print a link with which someone sets a new password")
    .argument("<email>")
    .addHelpText("after", examples("sluice user reset ada@example.com"))
    .action((address: string) =>
      withPlatform(async (platform) => {
        const email = address.trim().toLowerCase();
        if (!(await platform.db.user.count({ where: { email } }))) throw new CommandError(`${email} has no account`);
        const { issueLink } = await import("@sluice/api");
        console.log((await issueLink(platform, "reset", { email })).link);
      }),
    );
}
