import { unescape } from "node:querystring";
import { encodeContentPath, type ContentPath } from "./content-path.ts";
import { FileError, tooLarge } from "./errors.ts";

export interface Download {
  /** What is asked for, in the words of an error. */
  name: string;
  maxBytes: number;
  signal: AbortSignal;
}

/** The server speaks the protocol that was tried, and lacks part of the file. */
class CutShort extends FileError {}

/** A server that the operator named. Credentials in its URL are sent as Basic auth. */
export class Upstream {
  readonly #kind: string;
  readonly #base: string;
  readonly #headers: Record<string, string> = {};

  constructor(kind: string, address: string) {
    const url = URL.parse(address.includes("://") ? address : `http://${address}`);
    if (!url || !/^https?:$/.test(url.protocol)) throw new Error(`The ${kind} upstream is not an HTTP address`);
    if (url.username) {
      const credentials = unescape(`${url.username}:${url.password}`);
      this.#headers.authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
    }
    this.#kind = kind;
    this.#base = url.origin + url.pathname.replace(/\/+$/, "");
  }

  async download(toUrl: (base: string) => string, init: RequestInit, wanted: Download): Promise<Uint8Array> {
    const { name, maxBytes, signal } = wanted;
    try {
      const response = await fetch(toUrl(this.#base), {
        ...init,
        headers: { ...this.#headers, ...init.headers },
        signal,
      });
      if (response.headers.get("etag")?.includes("DirIndex-")) {
        await response.body?.cancel();
        throw new FileError("not-found", `${name} is a directory, for which the gateway sent a listing`);
      }
      // kubo announces a file's size in a header of its own. If a later block fails, it ends the reply as if all were well.
      const announced = Number(response.headers.get("x-content-length")) || 0;
      if (!response.ok || Math.max(announced, Number(response.headers.get("content-length"))) > maxBytes) {
        await response.body?.cancel();
        if (response.ok) throw tooLarge(name, maxBytes);
        const code = response.status === 404 || response.status === 410 ? "not-found" : "unavailable";
        throw new FileError(code, `The ${this.#kind} upstream answered ${response.status} for ${name}`);
      }
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > maxBytes) throw tooLarge(name, maxBytes);
        chunks.push(chunk);
      }
      if (size >= announced) return Buffer.concat(chunks);
      throw new CutShort("unavailable", `The ${this.#kind} upstream sent ${size} of the ${announced} bytes of ${name}`);
    } catch (error) {
      if (error instanceof FileError) throw error;
      throw new FileError("unavailable", `The ${this.#kind} upstream could not be reached for ${name}`, {
        cause: error,
      });
    }
  }
}

export type IpfsRead = "file" | "block";

const PROTOCOLS = {
  api: (read: IpfsRead, path: string) => ({
    toUrl: (base: string) =>
      `${base.replace(/\/api\/v0$/, "")}/api/v0/${read === "file" ? "cat" : "block/get"}?arg=${path}`,
    init: { method: "POST" },
  }),
  gateway: (read: IpfsRead, path: string) => ({
    toUrl: (base: string) => `${base.replace(/\/ipfs$/, "")}/ipfs/${path}${read === "file" ? "" : "?format=raw"}`,
    init: read === "file" ? {} : { headers: { accept: "application/vnd.ipld.raw" } },
  }),
};

/** kubo's RPC API or an HTTP gateway. Both are tried until one has answered. */
export class IpfsUpstream {
  readonly #server: Upstream;
  #protocols = [PROTOCOLS.api, PROTOCOLS.gateway];

  constructor(address: string) {
    this.#server = new Upstream("IPFS", address);
  }

  async download(read: IpfsRead, path: ContentPath, wanted: Download): Promise<Uint8Array> {
    let failure: unknown;
    for (const protocol of this.#protocols) {
      const { toUrl, init } = protocol(read, encodeContentPath(path));
      try {
        const bytes = await this.#server.download(toUrl, init, wanted);
        this.#protocols = [protocol];
        return bytes;
      } catch (error) {
        if (error instanceof CutShort || (error instanceof FileError && error.code === "too-large")) throw error;
        failure = error;
      }
    }
    throw failure;
  }
}
