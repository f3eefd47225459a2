import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocketServer } from "ws";
import type { FakeChain } from "./fake-chain.ts";
import { RpcError, rpcMethods } from "./rpc-methods.ts";

export { RpcError };

interface Call {
  id: unknown;
  method: string;
  params?: never[];
}

/** A test may change these while the server runs. */
export interface RpcBehaviour {
  latencyMs: number;
  maxLogRange: number;
  maxLogs: number;
  /** Whether `eth_getLogs` gives `blockTimestamp`, as current nodes do. */
  logTimestamps: boolean;
  /** Every nth request fails: in turn with a 429, a 502 and a dropped connection. */
  failEvery: number;
  /** Methods that this node lacks. */
  without: string[];
  /** Sees each HTTP request whole. It may answer in the node's place, or leave the request unanswered. */
  gate?(calls: Call[]): { status: number; body: unknown } | "never" | undefined;
  /** Sees each call first. It may throw an RpcError, answer in the node's place, or alter what `answer` gives. */
  intercept(method: string, params: unknown[], answer: () => unknown): unknown;
}

/** Serves a chain over JSON-RPC on loopback, by HTTP and WebSocket, with the limits and faults of a paid provider. */
export async function serveRpc(chain: FakeChain, given: Partial<RpcBehaviour> = {}, wantedPort = 0) {
  const intercept: RpcBehaviour["intercept"] = (_method, _params, answer) => answer();
  const behaviour: RpcBehaviour = {
    latencyMs: 0,
    maxLogRange: 10_000,
    maxLogs: 20_000,
    logTimestamps: true,
    failEvery: 0,
    without: [],
    intercept,
    ...given,
  };
  const methods: Record<string, (...params: never[]) => unknown> = rpcMethods(chain, behaviour);
  const counts: Record<string, number> = {};
  let firstDataAt: number | undefined;
  let requests = 0;
  let bytes = 0;

  const answerOne = ({ id, method, params = [] }: Call) => {
    counts[method] = (counts[method] ?? 0) + 1;
    try {
      if (!Object.hasOwn(methods, method) || behaviour.without.includes(method)) {
        throw new RpcError(-32601, `the method ${method} does not exist/is not available`);
      }
      const result = behaviour.intercept(method, params, () => methods[method]!(...params)) ?? null;
      if (Array.isArray(result) ? result.length : Object(result).transactions?.length)
        firstDataAt ??= performance.now();
      return { jsonrpc: "2.0", id, result };
    } catch (error) {
      const { code = -32602, message, data } = error as RpcError;
      return { jsonrpc: "2.0", id, error: { code, message, data } };
    }
  };
  const answer = (body: Call | Call[]) => {
    const text = JSON.stringify(Array.isArray(body) ? body.map(answerOne) : answerOne(body));
    bytes += text.length;
    return text;
  };

  const server = createServer(async (request, response) => {
    const body = await buffer(request)
      .then((bytes) => JSON.parse(String(bytes)))
      .catch(() => null);
    if (behaviour.latencyMs) await sleep(behaviour.latencyMs);
    if (behaviour.failEvery && ++requests % behaviour.failEvery === 0) {
      const fault = (requests / behaviour.failEvery) % 3;
      if (fault === 0) return request.socket.destroy();
      return response.writeHead(fault === 1 ? 429 : 502).end("<html>try again</html>");
    }
    if (!body) return response.writeHead(400).end();
    const gated = behaviour.gate?.([body].flat());
    if (gated === "never") return;
    if (gated) return response.writeHead(gated.status).end(JSON.stringify(gated.body));
    response.setHeader("content-type", "application/json").end(answer(body));
  });

  const sockets = new WebSocketServer({ server }).on("connection", (socket) => {
    const send = (message: object) => socket.send(JSON.stringify({ jsonrpc: "2.0", ...message }));
    const announce = () =>
      send({ method: "eth_subscription", params: { subscription: "0x1", result: chain.blocks.at(-1)!.header } });
    socket.on("close", () => chain.off("head", announce));
    socket.on("message", (text) => {
      const body = JSON.parse(String(text));
      const [first] = [body].flat();
      if (first.method !== "eth_subscribe") return socket.send(answer(body));
      chain.on("head", announce);
      send({ id: first.id, result: "0x1" });
    });
  });

  await new Promise<void>((resolve) => server.listen(wantedPort, "127.0.0.1", resolve));
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://127.0.0.1:${port}`,
    wsUrl: `ws://127.0.0.1:${port}`,
    behaviour,
    /** JSON-RPC calls by method. */
    counts,
    total: () => Object.values(counts).reduce((sum, count) => sum + count, 0),
    /** The size of all replies. */
    bytes: () => bytes,
    /** When the first reply that holds a transaction or a log was made. */
    firstDataAt: () => firstDataAt,
    close() {
      for (const socket of sockets.clients) socket.terminate();
      server.closeAllConnections();
      server.close();
    },
  };
}
