import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "@sluice/prisma";
import type { Principal } from "./accounts/principals.ts";
import { Refusal } from "./refusal.ts";

const KEPT_MS = 86_400_000;
/** How long a repeat waits for the first request to end. */
const WAIT_MS = 20_000;
const POLL_MS = 100;
const IV_BYTES = 12;
const TAG_BYTES = 16;

export interface KeyedRequest {
  principal: Principal;
  /** The `Idempotency-Key`. */
  key: string;
  /** The same text for the same URL and body. */
  content: string;
}

/**
 * Carries out a request once for each `Idempotency-Key`, and gives its repeats the same answer. An answer may hold a
 * new secret, so it is stored encrypted under the key, which is itself not stored.
 */
export class IdempotentRequests {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** `work` gives a JSON value or nothing. If it fails, the key can be used again. */
  async once({ principal, key, content }: KeyedRequest, work: () => Promise<unknown>): Promise<unknown> {
    const sender = principal.kind === "deployKey" ? principal.key.id : principal.user.id;
    const derive = (purpose: string): Buffer => createHmac("sha256", key).update(`${sender} ${purpose}`).digest();
    const id = derive("id").toString("hex");
    const fingerprint = derive(`request ${content}`).toString("hex");
    const requests = this.#db.idempotentRequest;

    for (const deadline = Date.now() + WAIT_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      const { count } = await requests.createMany({ data: { id, fingerprint }, skipDuplicates: true });
      if (count > 0) return this.#carryOut(id, derive("answer"), work);
      const first = await requests.findUnique({ where: { id } });
      if (first && first.fingerprint !== fingerprint) {
        throw new Refusal("conflict", "This Idempotency-Key was used for a different request");
      }
      if (first?.answer) return JSON.parse(decrypt(derive("answer"), first.answer)).answer;
    }
    const message = "The same request is still running, or was cut off. Check whether it took effect";
    throw new Refusal("conflict", message, { retryAfter: 5 });
  }

  async forgetOld(): Promise<void> {
    await this.#db.idempotentRequest.deleteMany({ where: { createdAt: { lt: new Date(Date.now() - KEPT_MS) } } });
  }

  async #carryOut(id: string, secret: Buffer, work: () => Promise<unknown>): Promise<unknown> {
    const requests = this.#db.idempotentRequest;
    const answer = await work().catch(async (error: unknown) => {
      await requests.deleteMany({ where: { id } });
      throw error;
    });
    await requests.updateMany({ where: { id }, data: { answer: encrypt(secret, JSON.stringify({ answer })) } });
    return answer;
  }
}

function encrypt(secret: Buffer, text: string): Uint8Array<ArrayBuffer> {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv("aes-256-gcm", secret, iv);
  return Buffer.concat([iv, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
}

function decrypt(secret: Buffer, sealed: Uint8Array): string {
  const decipher = createDecipheriv("aes-256-gcm", secret, sealed.subarray(0, IV_BYTES));
  decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
  return Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]).toString();
}
