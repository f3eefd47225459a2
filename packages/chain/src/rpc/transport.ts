import type { Readable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Pool } from "undici";
import { basicAuth } from "./basic-auth.ts";
import type { ProviderConfig } from "./provider-config.ts";
import { ProviderFault } from "./rpc-errors.ts";

export interface RpcCall {
  jsonrpc: "2.0";
  id: number;
  method: string;
  params: unknown[];
}

export interface Transport {
  /** Gives the parsed reply, and its size where that is known. */
  send(calls: RpcCall[]): Promise<{ reply: unknown; bytes: number }>;
  /** Calls back at each new head, on transports that can. It resolves once the subscription has ended. */
  announceHeads?(onHead: (header: unknown) => void): Promise<void>;
  close(): Promise<void>;
}

export const REQUEST_TIMEOUT_MS = 120_000;
export const MAX_REPLY_BYTES = 400 * 2 ** 20;

const gunzipAsync = promisify(gunzip);

export function httpTransport(config: ProviderConfig): Transport {
  const url = new URL(config.url);
  const pool = new Pool(url.origin, {
    headersTimeout: REQUEST_TIMEOUT_MS,
    bodyTimeout: REQUEST_TIMEOUT_MS,
    maxResponseSize: MAX_REPLY_BYTES,
  });
  const headers = {
    "content-type": "application/json",
    "accept-encoding": "gzip",
    ...basicAuth(url),
    ...config.headers,
  };
  return {
    async send(calls) {
      const body = JSON.stringify(calls.length === 1 ? calls[0] : calls);
      const response = await pool.request({ method: "POST", path: url.pathname + url.search, headers, body });
      const content = await textOf(response.body, response.headers["content-encoding"] === "gzip");
      const status = response.statusCode;
      // Some providers send a call's refusal with a 4xx status or a 500, so a body in JSON-RPC form still counts.
      const reply = status === 429 || status > 500 ? undefined : parseJson(content);
      if (reply !== undefined && (status === 200 || isJsonRpc(reply))) return { reply, bytes: content.length };
      const retryAfterMs = retryAfter(String(response.headers["retry-after"] ?? ""));
      throw new ProviderFault(status === 200 ? "the reply is not JSON" : `HTTP ${status}`, { status, retryAfterMs });
    },
    close: () => pool.destroy(),
  };
}

/** Joining the chunks as buffers would double their memory, and V8 collects its whole heap for every 64 MiB of it. */
async function textOf(body: Readable, gzipped: boolean): Promise<string> {
  if (gzipped) return (await gunzipAsync(await buffer(body), { maxOutputLength: MAX_REPLY_BYTES })).toString();
  const decoder = new StringDecoder();
  let text = "";
  for await (const chunk of body) text += decoder.write(chunk);
  return text + decoder.end();
}

function parseJson(content: string): unknown {
  try {
    return JSON.parse(content);
  } catch {
    return undefined;
  }
}

function isJsonRpc(reply: unknown): boolean {
  return Array.isArray(reply) || (typeof reply === "object" && reply !== null && "jsonrpc" in reply);
}

/** The header holds seconds or a date. */
function retryAfter(header: string): number | undefined {
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait > 0 ? wait : undefined;
}
