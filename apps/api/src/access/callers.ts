import { Inject, Injectable } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import type { DeployKey } from "@sluice/prisma";
import type { FastifyRequest } from "fastify";
import type { Caller } from "../http/endpoint.ts";
import { credentialOf, hashOf } from "./secrets.ts";

export const SESSION_COOKIE = "sluice_session";
export const ACCESS_TOKEN_START = "sluice_";

const LAST_USED_PRECISION_MS = 60_000;

const isStale = (lastUsedAt: Date | null): boolean => Date.now() - Number(lastUsedAt) > LAST_USED_PRECISION_MS;

/** Tells who is calling the control plane. It asks the database each time, so a revocation holds at once. */
@Injectable()
export class Callers {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  async identify({ headers, cookies }: Pick<FastifyRequest, "headers" | "cookies">): Promise<Caller | null> {
    const credential = credentialOf(headers.authorization);
    if (credential?.startsWith(ACCESS_TOKEN_START)) return this.#byToken(credential);
    const key = await this.deployKey(credential);
    if (key) return { kind: "deployKey", key };
    const cookie = cookies[SESSION_COOKIE];
    return cookie ? this.#bySession(cookie) : null;
  }

  async deployKey(secret: string | null): Promise<DeployKey | null> {
    if (!secret) return null;
    const { deployKey } = this.platform.db;
    const key = await deployKey.findUnique({
      where: { hash: hashOf(secret), revokedAt: null, tenant: { deletedAt: null } },
    });
    if (key && isStale(key.lastUsedAt)) {
      await deployKey.updateMany({ where: { id: key.id }, data: { lastUsedAt: new Date() } });
    }
    return key;
  }

  async #byToken(secret: string): Promise<Caller | null> {
    const { accessToken } = this.platform.db;
    const token = await accessToken.findUnique({ where: { hash: hashOf(secret) }, include: { user: true } });
    if (!token || (token.expiresAt && token.expiresAt <= new Date())) return null;
    if (isStale(token.lastUsedAt)) {
      await accessToken.updateMany({ where: { id: token.id }, data: { lastUsedAt: new Date() } });
    }
    return { kind: "token", user: token.user };
  }

  async #bySession(secret: string): Promise<Caller | null> {
    const session = await this.platform.db.session.findUnique({
      where: { hash: hashOf(secret), expiresAt: { gt: new Date() } },
      include: { user: true },
    });
    return session && { kind: "session", user: session.user, sessionId: session.id };
  }
}
