import { randomBytes } from "node:crypto";
import { isLoopback, publicUrlOf, type Settings } from "@sluice/platform";
import { lockUntilCommit, type Database, type Prisma, type Tenant, type User } from "@sluice/prisma";
import { Refusal } from "../refusal.ts";
import { nameOf, recordAudit } from "../tenancy/audit.ts";
import { spendTicket } from "./tickets.ts";

export const OPERATOR_TENANT = "default";

export function isSignUpOpen(settings: Settings): boolean {
  if (settings.SIGN_UP) return settings.SIGN_UP === "open";
  return isLoopback(settings.HOST) && isLoopback(new URL(publicUrlOf(settings)).hostname);
}

/** Creates a person, who joins the tenant that their ticket names, or else gets one of their own. */
export async function register(
  db: Database,
  settings: Settings,
  data: Pick<Prisma.UserCreateInput, "email" | "passwordHash" | "wallet">,
  ticket: string | undefined,
): Promise<{ user: User; tenant: Tenant }> {
  if (!ticket && !isSignUpOpen(settings)) throw new Refusal("forbidden", "Sign-up here is by invitation");
  if (data.email && (await db.user.count({ where: { email: data.email } }))) {
    throw new Refusal("conflict", "This address has an account already. Sign in, or reset its password.");
  }
  const { id } = await db.user.create({ data });
  const joined = ticket ? await acceptTicket(db, id, ticket) : null;
  const user = await db.user.findUniqueOrThrow({ where: { id } });
  return {
    user,
    tenant: joined ?? (await createTenant(db, user, data.email?.split("@")[0] ?? nameOf(user).slice(0, 8))),
  };
}

export async function acceptTicket(db: Database, userId: string, secret: string): Promise<Tenant | null> {
  const { kind, tenantId, role } = await spendTicket(db, secret, ["invitation", "admin"]);
  // Each start prints a link for the first admin. Once there is one, the other links must stop working.
  if (kind === "admin") await db.ticket.deleteMany({ where: { kind, email: null } });
  const user = await db.user.update({ where: { id: userId }, data: kind === "admin" ? { admin: true } : {} });
  if (!tenantId || !role) return null;
  await db.membership.createMany({ data: { tenantId, userId, role }, skipDuplicates: true });
  await recordAudit(db, tenantId, { actor: nameOf(user), action: "members.join", details: { role } });
  return db.tenant.findUniqueOrThrow({ where: { id: tenantId } });
}

export async function createTenant(db: Database, owner: User, name: string, chosenSlug?: string): Promise<Tenant> {
  const wanted = chosenSlug ?? slugFor(name);
  await lockUntilCommit(db, `slug ${wanted}`);
  const taken = wanted === OPERATOR_TENANT || (await db.tenant.count({ where: { slug: wanted } })) > 0;
  if (taken && chosenSlug) throw new Refusal("conflict", `The slug ${chosenSlug} is taken`);
  const slug = taken ? `${wanted}-${randomBytes(3).toString("hex")}` : wanted;
  const tenant = await db.tenant.create({
    data: { slug, name, memberships: { create: { userId: owner.id, role: "owner" } } },
  });
  await recordAudit(db, tenant.id, { actor: nameOf(owner), action: "tenants.create", details: { name } });
  return tenant;
}

function slugFor(name: string): string {
  const letters = name.normalize("NFKD").replaceAll(/\p{M}/gu, "").toLowerCase();
  return (
    letters
      .slice(0, 32)
      .match(/[a-z\d]+/g)
      ?.join("-") ?? "team"
  );
}

/** Call it in the transaction that would take away this person's ownership. */
export async function assertAnotherOwner(db: Database, tenantId: string, userId: string): Promise<void> {
  await lockUntilCommit(db, `owners of ${tenantId}`);
  const owners = await db.membership.findMany({ where: { tenantId, role: "owner" }, include: { tenant: true } });
  const [only] = owners;
  if (owners.length === 1 && only?.userId === userId) {
    throw new Refusal("conflict", `${only.tenant.slug} needs an owner. Name another, or delete the tenant.`);
  }
}
