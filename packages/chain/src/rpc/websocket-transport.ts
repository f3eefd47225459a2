import { once } from "node:events";
import { WebSocket } from "ws";
import type { ProviderConfig } from "./provider-config.ts";
import { repliesIn, type Reply } from "./replies.ts";
import { NoAnswer, ProviderFault, TooLarge } from "./rpc-errors.ts";
import { CONNECT_TIMEOUT_MS, type RequestLimits, type RpcCall, type Transport } from "./transport.ts";

interface Answer {
  reply: Reply;
  bytes: number;
}

interface Waiting {
  maxBytes: number;
  resolve(answer: Answer): void;
  reject(error: Error): void;
}

/** A message cannot be cut off without closing the socket for every call on it, so that is left for this size. */
const MAX_MESSAGE_BYTES = 128 * 2 ** 20;
const SUBSCRIBE: RpcCall = { jsonrpc: "2.0", id: -1, method: "eth_subscribe", params: ["newHeads"] };

/** Calls travel one to a message, since not every node takes batches on a socket. A closed socket reopens on use. */
export function websocketTransport(config: ProviderConfig): Transport {
  let connection: Connection | undefined;
  const connect = (): Connection => {
    if (!connection?.usable) connection = new Connection(config);
    return connection;
  };
  return {
    async send(calls, limits) {
      const current = connect();
      const answers = await Promise.all(calls.map((call) => current.call(call, limits)));
      return { replies: answers.map(({ reply }) => reply), bytes: answers.reduce((sum, { bytes }) => sum + bytes, 0) };
    },
    async subscribeToHeads(onHead) {
      const current = connect();
      current.onHead = onHead;
      const { reply } = await current.call(SUBSCRIBE, { waitMs: 10_000, maxBytes: MAX_MESSAGE_BYTES });
      return reply.error ? null : { ended: current.closed };
    },
    close: async () => connection?.close(),
  };
}

class Connection {
  readonly closed: Promise<void>;
  onHead?: (header: unknown) => void;
  readonly #socket: WebSocket;
  readonly #opened: Promise<unknown>;
  readonly #waiting = new Map<unknown, Waiting>();
  #messages = 0;

  constructor({ url, headers }: ProviderConfig) {
    this.#socket = new WebSocket(url, { headers, maxPayload: MAX_MESSAGE_BYTES, handshakeTimeout: CONNECT_TIMEOUT_MS });
    this.#opened = once(this.#socket, "open");
    this.closed = new Promise((resolve) => this.#socket.on("close", () => resolve()));
    this.#socket
      .on("message", (data: Buffer) => this.#receive(data))
      .on("error", () => this.close())
      .on("close", () => this.#waiting.forEach(({ reject }) => reject(new ProviderFault("the WebSocket closed"))));
  }

  get usable(): boolean {
    return this.#socket.readyState <= WebSocket.OPEN;
  }

  async call(call: RpcCall, { waitMs, maxBytes }: RequestLimits): Promise<Answer> {
    await this.#opened;
    const { promise, resolve, reject } = Promise.withResolvers<Answer>();
    const messagesBefore = this.#messages;
    const timer = setTimeout(() => {
      reject(new NoAnswer(waitMs));
      // A socket on which nothing at all has arrived may be dead without having closed.
      if (this.#messages === messagesBefore) this.close();
    }, waitMs);
    this.#waiting.set(call.id, { maxBytes, resolve, reject });
    this.#socket.send(JSON.stringify(call), (error) => error && reject(new ProviderFault("the WebSocket closed")));
    try {
      return await promise;
    } finally {
      clearTimeout(timer);
      this.#waiting.delete(call.id);
    }
  }

  close(): void {
    this.#socket.terminate();
  }

  #receive(data: Buffer): void {
    this.#messages++;
    const oversized = data.length > 2 ** 20 ? this.#waiting.get(peekId(data)) : undefined;
    if (oversized && data.length > oversized.maxBytes) return oversized.reject(TooLarge.reply(oversized.maxBytes));
    let message: { method?: string; params?: { result?: unknown } } | null;
    try {
      message = JSON.parse(data.toString());
    } catch {
      return this.close();
    }
    if (message?.method === "eth_subscription") return this.onHead?.(message.params?.result);
    for (const reply of repliesIn(message)) {
      // An error that names no call, such as a rate limit, could be for any that waits.
      const calls = reply.id == null && reply.error ? [...this.#waiting.values()] : [this.#waiting.get(reply.id)];
      for (const call of calls) call?.resolve({ reply, bytes: data.length });
    }
  }
}

/** A reply's id, without parsing it. Nodes put the id before or after the result. */
function peekId(data: Buffer): number {
  const ends = `${data.subarray(0, 64).toString()} ${data.subarray(-64).toString()}`;
  return Number(/"id":\s*(\d+)/.exec(ends)?.[1]);
}
