import type { ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { Inject, Injectable } from "@nestjs/common";
import { Refusal } from "@sluice/control";
import { FairShare, Metrics } from "@sluice/platform";
import type { Answer } from "@sluice/query";
import type { FastifyReply, FastifyRequest } from "fastify";
import { AnswerBudget, SMALL_ANSWER_BYTES, type Hold } from "./answer-budget.ts";
import { encodeInTurns, type InTurn, TURN_BYTES } from "./encode-in-turns.ts";
import { LargeAnswers } from "./large-answers.ts";
import { compressed, disconnectSignal, send, withEtag, type HttpResponse } from "./respond.ts";

/** An answer is in memory twice while it is sent: as text, and as the bytes that wait for the socket. */
const COPIES = 2;
/** Node looks this often whether a socket has taken anything, so a reader that stalls has up to twice as long. */
const STALL_MS = 15_000;
/** For a reader that takes a few bytes now and then. */
const READ_MS = 300_000;
const ROOM_MS = 60_000;
const DRAIN_POLL_MS = 50;
/** Compressing runs on the four threads that Node also needs for every other tenant's small answers. */
const LARGE_COMPRESSIONS = 2;

/** Sends large answers within the budget of their bytes, and cuts off readers that stall. */
@Injectable()
export class AnswerSender {
  readonly #compressions = new FairShare(LARGE_COMPRESSIONS);

  constructor(
    @Inject(AnswerBudget) private readonly budget: AnswerBudget,
    @Inject(LargeAnswers) private readonly largeAnswers: LargeAnswers,
    @Inject(Metrics) metrics: Metrics,
  ) {
    metrics.gauge("sluice_tenant_answer_bytes", "Answers that are being built or wait to be read", ["tenant"], () =>
      [...budget.held].map(([tenant, bytes]) => [{ tenant }, bytes]),
    );
  }

  async send(
    tenantId: string,
    request: FastifyRequest,
    reply: FastifyReply,
    response: HttpResponse,
  ): Promise<FastifyReply> {
    const length = response.body?.length ?? 0;
    if (length < SMALL_ANSWER_BYTES) return send(request, reply, response);
    const left = disconnectSignal(reply);
    const hold = await this.#admit(tenantId, length, left);
    const stopWatching = cutOffIfStalled(reply.raw);
    // A response that is queued behind another on its connection hears nothing when the connection closes.
    const { socket } = request.raw;
    const release = (): void => {
      socket.off("close", release);
      stopWatching();
      hold.release();
    };
    socket.once("close", release);
    reply.raw.once("close", release);
    if (socket.destroyed) release();
    const asBytes = await encoded(request, response, (step) => this.largeAnswers.pace(tenantId, length, left, step));
    return send(request, reply, await this.#compressions.run(tenantId, left, () => compressed(request, asBytes)));
  }

  /** For a stream of answers. Each large one waits for room, and holds it until the consumer asks for the next. */
  async *paced(
    tenantId: string,
    answers: AsyncIterable<Answer> | Answer[],
    signal: AbortSignal,
    events?: ServerResponse,
  ): AsyncGenerator<Answer> {
    for await (const answer of answers) {
      const { length } = answer.json;
      const hold = length < SMALL_ANSWER_BYTES ? null : await this.#admit(tenantId, length, signal);
      // A stream that is dropped is not always ended, so the signal releases the hold too.
      const release = (): void => hold?.release();
      if (hold) signal.addEventListener("abort", release);
      try {
        yield answer;
        // An event stream is asked for its next answer before the last has left. A WebSocket is not.
        if (hold && events) await untilRead(events);
      } finally {
        signal.removeEventListener("abort", release);
        release();
      }
    }
  }

  /** For a file of any length. Each part waits for room, and holds it until the response asks for the next. */
  async *pacedParts<Part extends string | Uint8Array>(
    tenantId: string,
    parts: AsyncIterable<Part>,
    reply: FastifyReply,
  ): AsyncGenerator<Part> {
    const left = disconnectSignal(reply);
    for await (const part of parts) {
      const hold = await this.#admit(tenantId, part.length, left);
      const stopWatching = cutOffIfStalled(reply.raw);
      try {
        yield part;
      } finally {
        stopWatching();
        reply.raw.setTimeout(0);
        hold.release();
      }
    }
  }

  async #admit(tenantId: string, length: number, left: AbortSignal): Promise<Hold> {
    const bytes = COPIES * length;
    if (this.budget.hasRoom(tenantId, bytes)) return this.budget.admit(tenantId, bytes, left);
    const timeout = AbortSignal.timeout(ROOM_MS);
    return this.budget.admit(tenantId, bytes, AbortSignal.any([left, timeout])).catch((error: unknown) => {
      if (!timeout.aborted) throw error;
      throw new Refusal("unavailable", "Too many large answers are waiting to be read", { retryAfter: 10 });
    });
  }
}

async function encoded(request: FastifyRequest, response: HttpResponse, inTurn: InTurn): Promise<HttpResponse> {
  if (typeof response.body !== "string" || response.body.length <= TURN_BYTES) return response;
  const { bytes, digest } = await encodeInTurns(response.body, inTurn);
  // Fastify adds the charset only to a body of text.
  const type = response.headers["content-type"]?.replace(/json$/, "json; charset=utf-8");
  const asBytes = { ...response, headers: { ...response.headers, ...(type && { "content-type": type }) }, body: bytes };
  return response.lacksEtag ? withEtag(request, asBytes, digest) : asBytes;
}

/** Gives the function that ends the watch. */
function cutOffIfStalled(response: ServerResponse): () => void {
  const cutOff = (): void => void response.destroy();
  const overdue = setTimeout(cutOff, READ_MS).unref();
  response.setTimeout(STALL_MS, cutOff);
  return () => {
    clearTimeout(overdue);
    response.off("timeout", cutOff);
  };
}

async function untilRead(events: ServerResponse): Promise<void> {
  const stopWatching = cutOffIfStalled(events);
  do await sleep(DRAIN_POLL_MS);
  while (!events.destroyed && events.writableLength > 0);
  stopWatching();
  events.setTimeout(0);
}
