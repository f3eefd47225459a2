import { publicUrlOf, type Settings } from "@sluice/platform";
import type { Database, Role, Ticket, TicketKind } from "@sluice/prisma";
import { Refusal } from "../refusal.ts";
import { hashOf, newToken } from "../secrets.ts";

const MINUTE_MS = 60_000;
const LIFETIMES_MS: Record<TicketKind, number> = {
  invitation: 7 * 24 * 60 * MINUTE_MS,
  admin: 24 * 60 * MINUTE_MS,
  reset: 60 * MINUTE_MS,
  nonce: 10 * MINUTE_MS,
};
const PAGES = { invitation: "sign-up", admin: "sign-up", reset: "reset" };

interface Terms {
  email?: string;
  tenantId?: string;
  role?: Role;
}

export async function issueTicket(
  db: Database,
  kind: TicketKind,
  terms: Terms = {},
): Promise<Ticket & { secret: string }> {
  const { secret, hash } = newToken();
  const expiresAt = new Date(Date.now() + LIFETIMES_MS[kind]);
  return { ...(await db.ticket.create({ data: { kind, hash, expiresAt, ...terms } })), secret };
}

/** A ticket with the dashboard page that takes it. The origin never comes from a request, whose Host can be forged. */
export async function issueLink(
  db: Database,
  settings: Settings,
  kind: keyof typeof PAGES,
  terms: Terms = {},
): Promise<Ticket & { link: string }> {
  const { secret, ...ticket } = await issueTicket(db, kind, terms);
  return { ...ticket, link: `${publicUrlOf(settings)}/${PAGES[kind]}?ticket=${secret}` };
}

export async function readTicket(db: Database, secret: string, kinds: TicketKind[]): Promise<Ticket> {
  const ticket = await db.ticket.findFirst({
    where: { hash: hashOf(secret), kind: { in: kinds }, expiresAt: { gt: new Date() } },
  });
  if (!ticket) throw spentRefusal(kinds);
  return ticket;
}

/** Of two who present the same ticket at once, one gets it. */
export async function spendTicket(db: Database, secret: string, kinds: TicketKind[]): Promise<Ticket> {
  const ticket = await readTicket(db, secret, kinds);
  const { count } = await db.ticket.deleteMany({ where: { id: ticket.id } });
  if (count === 0) throw spentRefusal(kinds);
  return ticket;
}

function spentRefusal(kinds: TicketKind[]): Refusal {
  return new Refusal("invalid", `This ${kinds.includes("nonce") ? "nonce" : "link"} was used already or has expired`);
}
