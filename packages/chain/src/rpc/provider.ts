import type { ProviderHealth } from "../chain.ts";
import type { Capability, ProviderConfig } from "./provider-config.ts";
import { redactor } from "./redact.ts";
import { isRateLimit, ProviderFault, RpcRefusal } from "./rpc-errors.ts";
import { Throttle } from "./throttle.ts";
import { httpTransport, type RpcCall, type Transport } from "./transport.ts";
import { websocketTransport } from "./websocket-transport.ts";

export interface CallOptions {
  signal?: AbortSignal;
  /** Goes ahead of the calls of backfills. */
  urgent?: boolean;
}

interface QueuedCall {
  call: RpcCall;
  signal: AbortSignal | undefined;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Calls with one method, so that a batch's reply size can be foreseen. */
interface Lane {
  calls: QueuedCall[];
  urgent: boolean;
  batched: boolean;
  bytesPerCall: number;
}

interface Reply {
  id?: unknown;
  result?: unknown;
  error?: { code?: unknown; message?: unknown; data?: unknown } | null;
}

const MAX_BATCH = 100;
const TARGET_REPLY_BYTES = 2 * 2 ** 20;
/** One such call can take long, and would hold up the rest of its batch. */
const UNBATCHED = new Set(["eth_getLogs", "trace_filter", "debug_traceBlockByNumber"]);
/** The statuses with which gateways turn down a batch as a whole. */
const BATCH_REFUSALS = new Set([400, 405, 413, 422]);
const FAULTS_UNTIL_UNHEALTHY = 3;
/** A wrong answer is not made good by the next right one. */
const BLAME_MS = 60_000;

/** One JSON-RPC endpoint. It gathers calls into batches and paces them; trying again is the pool's job. */
export class Provider {
  readonly label: string;
  /** The highest block that it has been seen to have. */
  head: number | null = null;
  readonly #config: ProviderConfig;
  readonly #transport: Transport;
  readonly #throttle: Throttle;
  readonly #redact: (message: string) => string;
  readonly #lanes = new Map<string, Lane>();
  readonly #totals = { requests: 0, errors: 0, seconds: 0 };
  #maxBatch = MAX_BATCH;
  #nextId = 1;
  #scheduled = false;
  #closed = false;
  #faults = 0;
  #blamedUntil = 0;
  #lastError: string | null = null;

  constructor(config: ProviderConfig, label: string) {
    this.label = label;
    this.#config = config;
    this.#transport = /^ws/i.test(config.url) ? websocketTransport(config) : httpTransport(config);
    this.#throttle = new Throttle(config.callsPerSecond);
    this.#redact = redactor(config);
  }

  has(capability: Capability): boolean {
    return this.#config.capabilities.includes(capability);
  }

  get healthy(): boolean {
    return this.#faults < FAULTS_UNTIL_UNHEALTHY && performance.now() >= this.#blamedUntil;
  }

  get announcesHeads(): boolean {
    return this.#transport.announceHeads !== undefined;
  }

  async announceHeads(onHead: (header: unknown) => void): Promise<void> {
    await this.#transport.announceHeads?.(onHead);
  }

  /** Rejects with an RpcRefusal or a ProviderFault, whose message holds nothing of the URL. */
  call(method: string, params: unknown[], { signal, urgent = false }: CallOptions = {}): Promise<unknown> {
    if (this.#closed) return Promise.reject(new ProviderFault("the provider is closed"));
    const key = `${method} ${urgent} ${params[1] === true}`;
    let lane = this.#lanes.get(key);
    if (!lane) {
      lane = { calls: [], urgent, batched: !UNBATCHED.has(method), bytesPerCall: params[1] === true ? 100_000 : 2000 };
      this.#lanes.set(key, lane);
    }
    const call: RpcCall = { jsonrpc: "2.0", id: this.#nextId++, method, params };
    this.#schedule(0);
    return new Promise((resolve, reject) => lane.calls.push({ call, signal, resolve, reject }));
  }

  /** Records an answer that arrived but cannot be used, so that other providers go first. */
  blame(error: Error): void {
    this.#blamedUntil = performance.now() + BLAME_MS;
    this.#lastError = error.message;
  }

  health(): ProviderHealth {
    const { label, healthy, head } = this;
    const { capabilities } = this.#config;
    return { label, capabilities, healthy, head, ...this.#totals, lastError: this.#lastError };
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const lane of this.#lanes.values()) {
      for (const { reject } of lane.calls.splice(0)) reject(new ProviderFault("the provider is closed"));
    }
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
    for (let lane; (lane = this.#nextLane());) {
      const wait = this.#throttle.waitMs(lane.urgent);
      if (wait === Infinity) return;
      if (wait > 0) return this.#schedule(wait);
      const fitting = Math.ceil(TARGET_REPLY_BYTES / lane.bytesPerCall);
      const size = lane.batched ? Math.min(this.#maxBatch, this.#throttle.maxBatch, fitting) : 1;
      const batch = lane.calls.splice(0, size).filter(({ signal, reject }) => {
        if (signal?.aborted) reject(signal.reason);
        return !signal?.aborted;
      });
      if (batch.length) void this.#send(lane, batch);
    }
  }

  /** Urgent lanes first, and among equals the one whose first call has waited longest. */
  #nextLane(): Lane | undefined {
    const rank = (lane: Lane): number => lane.calls[0]!.call.id - (lane.urgent ? Number.MAX_SAFE_INTEGER : 0);
    let best: Lane | undefined;
    for (const lane of this.#lanes.values()) if (lane.calls.length && (!best || rank(lane) < rank(best))) best = lane;
    return best;
  }

  async #send(lane: Lane, batch: QueuedCall[]): Promise<void> {
    const started = performance.now();
    this.#throttle.started(batch.length);
    this.#totals.requests += batch.length;
    let limited: { retryAfterMs: number | null } | null = null;
    try {
      const { reply, bytes } = await this.#transport.send(batch.map(({ call }) => call));
      lane.bytesPerCall = Math.max(1, (lane.bytesPerCall + (3 * bytes) / batch.length) / 4);
      if (this.#deliver(lane, batch, [reply].flat() as (Reply | null)[])) limited = { retryAfterMs: null };
      this.#faults = 0;
    } catch (error) {
      const cause = error instanceof Error ? error.message || String(Object(error).code) : String(error);
      const fault = error instanceof ProviderFault ? error : new ProviderFault(this.#redact(cause));
      if (isRateLimit(fault)) limited = fault;
      if (batch.length > 1 && BATCH_REFUSALS.has(fault.status ?? 0)) this.#requeueSmaller(lane, batch);
      else this.#fail(batch, fault);
    }
    this.#totals.seconds += (performance.now() - started) / 1000;
    this.#throttle.ended(limited);
    this.#schedule(0);
  }

  /** Replies may come in any order. Returns whether one of them speaks of a rate limit. */
  #deliver(lane: Lane, batch: QueuedCall[], replies: (Reply | null)[]): boolean {
    const byId = new Map(replies.map((reply) => [reply?.id, reply]));
    const sole = replies.length === 1 && replies[0]?.error ? this.#refusal(replies[0].error) : null;
    if (sole && (batch.length > 1 || !byId.has(batch[0]!.call.id))) {
      // The request was refused as a whole. That says nothing about any one call, least of all that it reverted.
      const limited = isRateLimit(sole);
      if (batch.length > 1 && !limited) this.#requeueSmaller(lane, batch);
      else this.#fail(batch, new ProviderFault(sole.message, { status: limited ? 429 : undefined }));
      return limited;
    }
    let limited = false;
    const overflow: QueuedCall[] = [];
    for (const queued of batch) {
      const reply = byId.get(queued.call.id);
      if (reply?.error) {
        const refusal = this.#refusal(reply.error);
        limited ||= isRateLimit(refusal);
        if (batch.length > 1 && /batch|response too large/i.test(refusal.message) && !/revert/i.test(refusal.message)) {
          overflow.push(queued);
        } else queued.reject(refusal);
      } else if (reply && "result" in reply) queued.resolve(reply.result);
      else if (batch.length > 1) overflow.push(queued);
      else this.#fail([queued], new ProviderFault(`the reply to ${queued.call.method} has no result`));
    }
    if (overflow.length) this.#requeueSmaller(lane, overflow, batch.length);
    return limited;
  }

  #refusal({ message, code, data }: NonNullable<Reply["error"]>): RpcRefusal {
    return new RpcRefusal(this.#redact(String(message)), Number(code), data);
  }

  #requeueSmaller(lane: Lane, calls: QueuedCall[], refusedSize = calls.length): void {
    this.#maxBatch = Math.min(this.#maxBatch, Math.floor(refusedSize / 2));
    lane.calls.unshift(...calls);
  }

  #fail(batch: QueuedCall[], fault: ProviderFault): void {
    this.#faults++;
    this.#totals.errors += batch.length;
    this.#lastError = fault.message;
    for (const { reject } of batch) reject(fault);
  }
}
