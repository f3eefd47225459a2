import type { Settings } from "@sluice/platform";
import type { Database, Role, User } from "@sluice/prisma";
import type { SentInvitation } from "../accounts/members.ts";
import { issueLink } from "../accounts/tickets.ts";
import type { Mailer } from "../mailer.ts";
import { containing, paging, type Page, type SearchQuery } from "../paging.ts";
import { Refusal } from "../refusal.ts";

/** Everyone who has an account, for platform admins and the operator's commands. */
export class AllUsers {
  readonly #db: Database;
  readonly #settings: Settings;
  readonly #mailer: Mailer;

  constructor(db: Database, settings: Settings, mailer: Mailer) {
    this.#db = db;
    this.#settings = settings;
    this.#mailer = mailer;
  }

  async search(query: SearchQuery): Promise<Page<User>> {
    const where = { OR: [{ email: containing(query.search) }, { wallet: containing(query.search) }] };
    const items = await this.#db.user.findMany({ where, orderBy: { id: "desc" }, ...paging(query) });
    return { items, total: await this.#db.user.count({ where }) };
  }

  async setAdmin(actor: User, id: string, admin: boolean): Promise<User> {
    if (id === actor.id) throw new Refusal("conflict", "Only another admin can change your own rights");
    return this.#db.user.update({ where: { id }, data: { admin } });
  }

  /** Invites someone to sign up with a tenant of their own. */
  async invite(email: string): Promise<SentInvitation> {
    const { link, ...ticket } = await issueLink(this.#db, this.#settings, "invitation", { email });
    const text = `You are invited to Sluice. The link works once, for a week:\n\n${link}\n`;
    const outcome = await this.#mailer.send({ to: email, subject: "Your invitation to Sluice", text });
    return { ...ticket, link: outcome === "sent" ? null : link };
  }

  /** A link that the operator passes on by hand. */
  async signUpLink(
    kind: "invitation" | "admin",
    terms: { email: string; tenantId?: string; role?: Role },
  ): Promise<string> {
    return (await issueLink(this.#db, this.#settings, kind, terms)).link;
  }

  async resetLink(email: string): Promise<string> {
    if (!(await this.#db.user.count({ where: { email } }))) throw new Refusal("not_found", `${email} has no account`);
    return (await issueLink(this.#db, this.#settings, "reset", { email })).link;
  }
}
