import { once } from "node:events";
import { WebSocket } from "ws";
import type { ProviderConfig } from "./provider-config.ts";
import { ProviderFault } from "./rpc-errors.ts";
import { MAX_REPLY_BYTES, REQUEST_TIMEOUT_MS, type RpcCall, type Transport } from "./transport.ts";

interface Message {
  id?: number;
  method?: string;
  error?: unknown;
  params?: { result?: unknown };
}

/** Calls travel one to a message, since not every node takes batches on a socket. A closed socket reopens on use. */
export function websocketTransport(config: ProviderConfig): Transport {
  let connection: Connection | undefined;
  const connect = (): Connection => (connection?.usable ? connection : (connection = new Connection(config)));
  return {
    async send(calls) {
      const current = connect();
      const replies = await Promise.all(calls.map((call) => current.call(call)));
      return { reply: replies.map(({ message }) => message), bytes: replies.reduce((sum, r) => sum + r.bytes, 0) };
    },
    async announceHeads(onHead) {
      const current = connect();
      current.onHead = onHead;
      const { message } = await current.call({ jsonrpc: "2.0", id: -1, method: "eth_subscribe", params: ["newHeads"] });
      if (!message.error) await current.closed;
    },
    close: async () => connection?.close(),
  };
}

class Connection {
  readonly closed: Promise<void>;
  onHead?: (header: unknown) => void;
  readonly #socket: WebSocket;
  readonly #opened: Promise<unknown>;
  readonly #waiting = new Map<number, (reply: { message: Message; bytes: number } | null) => void>();

  constructor({ url, headers }: ProviderConfig) {
    this.#socket = new WebSocket(url, { headers, maxPayload: MAX_REPLY_BYTES, handshakeTimeout: 15_000 });
    this.#opened = once(this.#socket, "open");
    this.closed = new Promise((resolve) => this.#socket.on("close", () => resolve()));
    this.#socket
      .on("message", (data: Buffer) => this.#receive(data))
      .on("error", () => this.close())
      .on("close", () => this.#waiting.forEach((settle) => settle(null)));
  }

  get usable(): boolean {
    return this.#socket.readyState <= WebSocket.OPEN;
  }

  async call(call: RpcCall): Promise<{ message: Message; bytes: number }> {
    await this.#opened;
    const timer = setTimeout(() => this.close(), REQUEST_TIMEOUT_MS);
    const reply = await new Promise<{ message: Message; bytes: number } | null>((resolve) => {
      this.#waiting.set(call.id, resolve);
      this.#socket.send(JSON.stringify(call), (error) => error && resolve(null));
    });
    clearTimeout(timer);
    this.#waiting.delete(call.id);
    if (!reply) throw new ProviderFault("the WebSocket closed");
    return reply;
  }

  close(): void {
    this.#socket.terminate();
  }

  #receive(data: Buffer): void {
    let message: Message | null;
    try {
      message = JSON.parse(data.toString());
    } catch {
      return this.close();
    }
    if (message?.method === "eth_subscription") this.onHead?.(message.params?.result);
    else if (message?.id !== undefined) this.#waiting.get(message.id)?.({ message, bytes: data.length });
  }
}
