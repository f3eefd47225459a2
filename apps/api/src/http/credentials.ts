import type { Proofs } from "@sluice/control";
import type { FastifyRequest } from "fastify";

export const SESSION_COOKIE = "sluice_session";

/** The credential in an Authorization header: a bearer token, or the password (else the user) of Basic. */
export function credentialOf(authorization: string | null | undefined): string | null {
  const [, scheme, value = ""] = /^(bearer|basic)\s+(\S+)\s*$/i.exec(authorization ?? "") ?? [];
  if (scheme?.toLowerCase() !== "basic") return value || null;
  const [user, password] = Buffer.from(value, "base64").toString().split(":");
  return password || user || null;
}

/** What a request presents to prove who sends it. */
export function proofsOf({ headers, cookies }: Pick<FastifyRequest, "headers" | "cookies">): Proofs {
  return { credential: credentialOf(headers.authorization), session: cookies[SESSION_COOKIE] ?? null };
}
