import { LRUCache } from "lru-cache";
import type { ProviderHealth } from "../chain.ts";
import type { Charge } from "../provider-bill.ts";
import { Latency, LONGEST_WAIT_MS } from "./latency.ts";
import { LearnedLimit } from "./learned-limit.ts";
import { labelOf, type Capability, type ProviderConfig } from "./provider-config.ts";
import { redactor } from "./redact.ts";
import type { Reply, RpcErrorMember } from "./replies.ts";
import { isRateLimit, NoAnswer, ProviderFault, RpcRefusal, TooLarge } from "./rpc-errors.ts";
import { Throttle, type RequestOutcome } from "./throttle.ts";
import { httpTransport, MAX_REPLY_BYTES, type HeadSubscription, type RpcCall, type Transport } from "./transport.ts";
import { insertInTurn, Turns } from "./turns.ts";
import { websocketTransport } from "./websocket-transport.ts";

export interface CallOptions {
  signal?: AbortSignal;
  /** Goes ahead of the calls of backfills. */
  urgent?: boolean;
  /** For a call that its caller can split: a larger reply is cut off, and the call fails with TooLarge. */
  maxBytes?: number;
  charge?: Charge;
  /** While calls wait, those of different owners leave in turn. */
  owner?: string;
}

interface QueuedCall extends CallOptions {
  call: RpcCall;
  turn: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The waiting calls of one method. They are batched apart, so that a reply's size and latency can be foreseen. */
interface Queue {
  calls: QueuedCall[];
  urgent: boolean;
  batched: boolean;
  bytesPerCall: number;
  latency: Latency;
}

const MAX_BATCH = 100;
/** A node answers a batch's calls one after the other, so while it has few requests, the calls are spread over more. */
const SPREAD = { requests: 4, leastCalls: 20 };
const TARGET_REPLY_BYTES = 2 * 2 ** 20;
const MAX_BATCH_REPLY_BYTES = 16 * 2 ** 20;
/** One such call can take long, and would hold up the rest of its batch. */
const UNBATCHED = new Set(["eth_getLogs", "trace_filter", "debug_traceBlockByNumber"]);
/** The statuses with which gateways turn down a batch as a whole. */
const BATCH_REFUSALS = new Set([400, 405, 413, 422]);
const FAULTS_UNTIL_UNHEALTHY = 3;
/** A provider that gave a wrong answer goes last for this long, even if its next answers are right. */
const BLAME_MS = 60_000;
const LEAST_WAIT_MS = { urgent: 3000, other: 5000 };
/** No node needs long for these, so waiting longer would only delay noticing that a silent provider is back. */
const QUICK_METHODS = new Set(["eth_chainId", "eth_getBlockByNumber"]);
const LONGEST_QUICK_WAIT_MS = 20_000;

/** One JSON-RPC endpoint. It gathers calls into batches and paces them; trying again is the pool's job. */
export class Provider {
  readonly config: ProviderConfig;
  readonly label: string;
  /** The highest block that it has been seen to have. */
  head: number | null = null;
  readonly #transport: Transport;
  readonly #throttle: Throttle;
  readonly #redact: (message: string) => string;
  readonly #queues = new Map<string, Queue>();
  readonly #totals = { requests: 0, errors: 0, seconds: 0, roundTrips: 0 };
  readonly #batchLimit = new LearnedLimit(MAX_BATCH);
  /** How long each call that went unanswered was waited for. It may simply be slow, so its next try gets double. */
  readonly #unanswered = new LRUCache<string, number>({ max: 1000, ttl: 2 * LONGEST_WAIT_MS });
  readonly #turns = { urgent: new Turns(), other: new Turns() };
  #nextId = 1;
  #scheduled = false;
  #closed = false;
  #faults = 0;
  #answeredAt = -Infinity;
  #blamedUntil = 0;
  #lastError: string | null = null;

  constructor(config: ProviderConfig) {
    this.config = config;
    this.label = labelOf(config);
    this.#transport = /^ws/i.test(config.url) ? websocketTransport(config) : httpTransport(config);
    this.#throttle = new Throttle(config.callsPerSecond);
    this.#redact = redactor(config);
  }

  has(capability: Capability): boolean {
    return this.config.capabilities.includes(capability);
  }

  /** Whether its last requests were answered, rightly or not. */
  get responsive(): boolean {
    return this.#faults < FAULTS_UNTIL_UNHEALTHY;
  }

  get healthy(): boolean {
    return this.responsive && performance.now() >= this.#blamedUntil;
  }

  /** Null if the transport or the node has no subscriptions. */
  async subscribeToHeads(onHead: (header: unknown) => void): Promise<HeadSubscription | null> {
    return (await this.#transport.subscribeToHeads?.(onHead)) ?? null;
  }

  /** Rejects with an RpcRefusal, a ProviderFault or TooLarge, whose message holds nothing of the URL. */
  call(method: string, params: unknown[], options: CallOptions = {}): Promise<unknown> {
    if (this.#closed) return Promise.reject(new ProviderFault("the provider is closed"));
    const { signal, urgent = false, maxBytes, charge } = options;
    const key = `${method} ${urgent} ${params[1] === true}`;
    let queue = this.#queues.get(key);
    if (!queue) {
      const bytesPerCall = params[1] === true || method === "eth_getBlockReceipts" ? 100_000 : 2000;
      queue = { calls: [], urgent, batched: !UNBATCHED.has(method), bytesPerCall, latency: new Latency() };
      this.#queues.set(key, queue);
    }
    const call: RpcCall = { jsonrpc: "2.0", id: this.#nextId, method, params };
    this.#nextId++;
    this.#schedule(0);
    const turn = this.#turns[urgent ? "urgent" : "other"].next(options.owner);
    return new Promise((resolve, reject) =>
      insertInTurn(queue.calls, { call, turn, signal, maxBytes, charge, resolve, reject }),
    );
  }

  /** Records an answer that arrived but cannot be used, so that other providers go first. */
  blame(error: Error): void {
    this.#blamedUntil = performance.now() + BLAME_MS;
    this.#lastError = error.message;
  }

  health(): ProviderHealth {
    const { label, healthy, head } = this;
    const { capabilities } = this.config;
    return { label, capabilities, healthy, head, ...this.#totals, lastError: this.#lastError };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#rejectWaiting(new ProviderFault("the provider is closed"));
    await this.#transport.close();
  }

  #schedule(delayMs: number): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const dispatch = (): void => {
      this.#scheduled = false;
      this.#dispatch();
    };
    if (delayMs) setTimeout(dispatch, Math.min(delayMs, 1000));
    else setImmediate(dispatch);
  }

  #dispatch(): void {
    for (let queue = this.#nextQueue(); queue; queue = this.#nextQueue()) {
      const wait = this.#throttle.waitMs(queue.urgent);
      if (wait === Infinity) return;
      if (wait > 0) return this.#schedule(wait);
      const size = queue.batched ? this.#batchSize(queue) : 1;
      this.#turns[queue.urgent ? "urgent" : "other"].serve(queue.calls[0]!.turn);
      const batch = queue.calls.splice(0, size).filter(({ signal, reject }) => {
        if (signal?.aborted) reject(signal.reason);
        return !signal?.aborted;
      });
      if (batch.length) void this.#send(queue, batch);
    }
  }

  #batchSize({ calls, bytesPerCall, urgent }: Queue): number {
    const fitting = Math.ceil(TARGET_REPLY_BYTES / bytesPerCall);
    const requests = urgent ? 1 : Math.max(1, SPREAD.requests - this.#throttle.inFlight);
    const share = Math.max(SPREAD.leastCalls, Math.ceil(calls.length / requests));
    return Math.min(this.#batchLimit.value, this.#throttle.maxBatch, fitting, share);
  }

  /** Urgent queues first, and among equals the one whose first call has the earliest turn. */
  #nextQueue(): Queue | undefined {
    const rank = (queue: Queue): number => queue.calls[0]!.turn - (queue.urgent ? Number.MAX_SAFE_INTEGER : 0);
    let best: Queue | undefined;
    for (const queue of this.#queues.values()) {
      if (queue.calls.length && (!best || rank(queue) < rank(best))) best = queue;
    }
    return best;
  }

  async #send(queue: Queue, batch: QueuedCall[]): Promise<void> {
    const startedAt = performance.now();
    const waitMs = this.#waitMs(queue, batch);
    const maxBytes = batch.length > 1 ? MAX_BATCH_REPLY_BYTES : (batch[0]!.maxBytes ?? MAX_REPLY_BYTES);
    this.#throttle.started(batch.length);
    this.#totals.requests += batch.length;
    let outcome: RequestOutcome = { kind: "slow" };
    let received = 0;
    try {
      const calls = batch.map(({ call }) => call);
      const { replies, bytes } = await this.#transport.send(calls, { waitMs, maxBytes });
      received = bytes;
      this.#faults = 0;
      this.#answeredAt = performance.now();
      if (this.#deliver(queue, batch, replies).rateLimited) {
        outcome = { kind: "rate-limited", retryAfterMs: null, startedAt };
      } else {
        queue.bytesPerCall = Math.max(1, (queue.bytesPerCall + (3 * bytes) / batch.length) / 4);
        queue.latency.observe(this.#answeredAt - startedAt);
        if (queue.latency.isPrompt(this.#answeredAt - startedAt)) outcome = { kind: "prompt" };
      }
    } catch (error) {
      if (error instanceof TooLarge) received = maxBytes;
      if (error instanceof NoAnswer) this.#noteSilence(batch, error, waitMs, startedAt);
      if (error instanceof ProviderFault && isRateLimit(error)) {
        outcome = { kind: "rate-limited", retryAfterMs: error.retryAfterMs, startedAt };
      }
      this.#handleFailure(queue, batch, error);
    }
    // A provider that counts each member of a batch would refuse one above its rate for ever.
    if (outcome.kind === "rate-limited" && batch.length > 1) this.#batchLimit.refused(batch.length);
    for (const { call, charge } of batch) charge?.(call.method, Math.round(received / batch.length));
    this.#totals.seconds += (performance.now() - startedAt) / 1000;
    this.#totals.roundTrips++;
    this.#throttle.ended(outcome);
    this.#schedule(0);
  }

  #waitMs({ latency, urgent }: Queue, batch: QueuedCall[]): number {
    const usual = latency.waitMs(urgent ? LEAST_WAIT_MS.urgent : LEAST_WAIT_MS.other);
    if (!this.#unanswered.size) return usual;
    const waited = Math.max(...batch.map(({ call }) => this.#unanswered.get(keyOf(call)) ?? 0));
    const longest = urgent && QUICK_METHODS.has(batch[0]!.call.method) ? LONGEST_QUICK_WAIT_MS : LONGEST_WAIT_MS;
    return Math.max(usual, Math.min(longest, 2 * waited));
  }

  #noteSilence(batch: QueuedCall[], fault: NoAnswer, waitedMs: number, startedAt: number): void {
    for (const { call } of batch) this.#unanswered.set(keyOf(call), waitedMs);
    if (this.#answeredAt >= startedAt) return;
    // It has answered nothing else either. The waiting calls go back to the pool, and do not each wait in vain.
    this.#faults = FAULTS_UNTIL_UNHEALTHY;
    this.#rejectWaiting(fault);
  }

  #handleFailure(queue: Queue, batch: QueuedCall[], error: unknown): void {
    if (error instanceof TooLarge) {
      if (batch.length === 1) return batch[0]!.reject(error);
      queue.bytesPerCall = Math.max(2 * queue.bytesPerCall, MAX_BATCH_REPLY_BYTES / batch.length);
      queue.calls.unshift(...batch);
      return;
    }
    const cause = error instanceof Error ? error.message || String(Object(error).code) : String(error);
    const fault = error instanceof ProviderFault ? error : new ProviderFault(this.#redact(cause));
    if (batch.length > 1 && BATCH_REFUSALS.has(fault.status ?? 0)) this.#requeueSmaller(queue, batch, batch.length);
    else this.#fail(batch, fault);
  }

  /** Settles each call with its reply. Replies may come in any order, and some may be missing. */
  #deliver(queue: Queue, batch: QueuedCall[], replies: Reply[]): { rateLimited: boolean } {
    const byId = new Map(replies.map((reply) => [reply.id, reply]));
    // An error that names no call, or is all that a batch got, says nothing of any one call, least of all a revert.
    const isSole = replies.length === 1 && batch.length > 1;
    const general = replies.find(({ id, error }) => error && (isSole || !batch.some(({ call }) => call.id === id)));
    const generalRefusal = general?.error ? this.#refusal(general.error) : null;
    if (general) byId.delete(general.id);

    let rateLimited = isRateLimit(generalRefusal);
    const unanswered: QueuedCall[] = [];
    for (const queued of batch) {
      const reply = byId.get(queued.call.id);
      if (reply?.error) {
        const refusal = this.#refusal(reply.error);
        rateLimited ||= isRateLimit(refusal);
        if (batch.length > 1 && isAboutBatch(refusal)) unanswered.push(queued);
        else queued.reject(refusal);
      } else if (reply && "result" in reply) queued.resolve(reply.result);
      else unanswered.push(queued);
    }

    if (!unanswered.length) {
      if (!rateLimited) this.#batchLimit.accepted(batch.length);
    } else if (generalRefusal && (rateLimited || batch.length === 1)) {
      this.#fail(unanswered, new ProviderFault(generalRefusal.message, { status: rateLimited ? 429 : 400 }));
    } else if (batch.length > 1) this.#requeueSmaller(queue, unanswered, batch.length);
    else this.#fail(batch, new ProviderFault(`the reply to ${batch[0]!.call.method} has no result`));
    return { rateLimited };
  }

  #refusal({ message, code, data }: RpcErrorMember): RpcRefusal {
    return new RpcRefusal(this.#redact(String(message)), Number(code), data);
  }

  #requeueSmaller(queue: Queue, calls: QueuedCall[], refusedSize: number): void {
    this.#batchLimit.refused(refusedSize);
    queue.calls.unshift(...calls);
  }

  #fail(batch: QueuedCall[], fault: ProviderFault): void {
    this.#faults++;
    this.#totals.errors += batch.length;
    this.#lastError = fault.message;
    for (const { reject } of batch) reject(fault);
  }

  #rejectWaiting(fault: ProviderFault): void {
    for (const queue of this.#queues.values()) for (const { reject } of queue.calls.splice(0)) reject(fault);
  }
}

function keyOf({ method, params }: RpcCall): string {
  return `${method} ${JSON.stringify(params).slice(0, 500)}`;
}

function isAboutBatch({ message }: RpcRefusal): boolean {
  return /batch|response too large/i.test(message) && !/revert/i.test(message);
}
