import { hash, randomBytes } from "node:crypto";

/** A secret is shown once. Only its hash is stored, and its first characters to tell it from others. */
export interface Secret {
  secret: string;
  hash: string;
  prefix: string;
}

/** Secrets are random and long, so a fast hash protects them as well as a slow one would. */
export function hashOf(secret: string): string {
  return hash("sha256", secret.toLowerCase());
}

/** 32 hex digits, the only form that `graph auth` accepts. */
export function newKey(secret = randomBytes(16).toString("hex")): Secret {
  return { secret, hash: hashOf(secret), prefix: secret.slice(0, 6) };
}

export function newToken(start = ""): Secret {
  const secret = start + randomBytes(24).toString("hex");
  return { secret, hash: hashOf(secret), prefix: secret.slice(0, start.length + 6) };
}
