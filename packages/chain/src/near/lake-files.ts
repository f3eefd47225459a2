import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { basicAuth } from "../rpc/basic-auth.ts";

export const MAX_BLOCK_BYTES = 256 * 1024 * 1024;
const REQUEST_TIMEOUT_MS = 60_000;
/** A folder changed this recently may change again within the same tick of its clock. */
const SETTLED_MS = 2000;
/** Longer runs of skipped heights are rare, so they are looked past only now and then. */
const USUAL_GAP = 4;
const LONGEST_GAP = 256;
const SEARCHES_BETWEEN_LONG_ONES = 15;

/** Files named `<height>.json` or `<height>.json.gz`. */
export interface LakeFiles {
  /** Null if there is no such file, which does not say whether there will be one. */
  read(height: number, signal?: AbortSignal): Promise<Buffer | null>;
  /** The heights from `from` to `to` that may have a file, ascending. */
  candidates(from: number, to: number): Promise<Iterable<number>>;
  /** The greatest height that has a file. `known` heights are where to look first. */
  highest(known: number[]): Promise<number | null>;
}

export class LakeFolder implements LakeFiles {
  readonly #folder: string;
  #names = new Map<number, string>();
  #heights: number[] = [];
  #listedAt: number | null = null;

  constructor(url: string) {
    this.#folder = fileURLToPath(url);
  }

  async read(height: number, signal?: AbortSignal): Promise<Buffer | null> {
    if (!this.#names.has(height)) await this.#list();
    const name = this.#names.get(height);
    try {
      return name
        ? await collect(createReadStream(join(this.#folder, name), { signal, highWaterMark: 1 << 20 }))
        : null;
    } catch (error) {
      this.#names.delete(height);
      throw error;
    }
  }

  async candidates(from: number, to: number): Promise<Iterable<number>> {
    await this.#list();
    return this.#heights.values().filter((height) => height >= from && height <= to);
  }

  async highest(): Promise<number | null> {
    await this.#list();
    return this.#heights.at(-1) ?? null;
  }

  async #list(): Promise<void> {
    const { mtimeMs } = await stat(this.#folder);
    if (mtimeMs === this.#listedAt) return;
    const settled = Date.now() - mtimeMs > SETTLED_MS;
    const names = (await readdir(this.#folder)).filter((name) => /^\d{1,15}\.json(\.gz)?$/i.test(name));
    this.#names = new Map(names.map((name) => [parseInt(name), name]));
    this.#heights = [...this.#names.keys()].sort((a, b) => a - b);
    this.#listedAt = settled ? mtimeMs : null;
  }
}

/** An HTTP origin cannot be listed, so its head is found by probing. */
export class LakeOrigin implements LakeFiles {
  readonly #base: URL;
  readonly #headers: Record<string, string>;
  /** The ending that last worked comes first. */
  #endings = [".json", ".json.gz"];
  #searches = 0;

  constructor(url: string) {
    const base = new URL(url);
    this.#base = base;
    this.#headers = basicAuth(base);
    base.username = "";
    base.password = "";
    base.pathname = base.pathname.replace(/\/?$/, "/");
  }

  async read(height: number, signal?: AbortSignal): Promise<Buffer | null> {
    const response = await this.#get(height, signal);
    return response?.body ? collect(response.body) : null;
  }

  candidates(from: number, to: number): Promise<Iterable<number>> {
    return Promise.resolve(
      (function* () {
        for (let height = from; height <= to; height++) yield height;
      })(),
    );
  }

  async highest(known: number[]): Promise<number | null> {
    const gap = this.#searches % SEARCHES_BETWEEN_LONG_ONES === 0 ? LONGEST_GAP : USUAL_GAP;
    this.#searches++;
    let top: number | null = null;
    for (const start of known.toSorted((a, b) => b - a)) top ??= await this.#firstFrom(start, gap);
    if (top === null) return null;
    for (let next: number | null = top; next !== null; next = await this.#firstFrom(top + 1, gap)) {
      top = next;
      // Strides double while they land on blocks, and then halve.
      for (let stride = USUAL_GAP * 2, rising = true; stride >= USUAL_GAP; stride = rising ? stride * 2 : stride / 2) {
        const found: number | null = top + stride < 2 ** 31 ? await this.#firstFrom(top + stride, USUAL_GAP) : null;
        if (found === null) rising = false;
        else top = found;
      }
    }
    return top;
  }

  async #firstFrom(start: number, count: number): Promise<number | null> {
    for (let from = start, size = 1; from < start + count; from += size, size = Math.min(size * 3, 16)) {
      const heights = Array.from({ length: size }, (_, offset) => from + offset);
      const found = (await Promise.all(heights.map((height) => this.#exists(height)))).indexOf(true);
      if (found >= 0) return from + found;
    }
    return null;
  }

  async #exists(height: number): Promise<boolean> {
    const response = await this.#get(height);
    // Leaving the loop cancels the rest of the body.
    for await (const start of response?.body ?? [])
      return !/^\s*null/.test(Buffer.from(start).toString("latin1", 0, 16));
    return response !== null;
  }

  async #get(height: number, signal?: AbortSignal): Promise<Response | null> {
    for (const ending of this.#endings) {
      const timeout = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
      const response = await fetch(new URL(`${height}${ending}${this.#base.search}`, this.#base), {
        headers: this.#headers,
        signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
      });
      if (response.ok) {
        this.#endings = [ending, ...this.#endings.filter((other) => other !== ending)];
        return response;
      }
      await response.body?.cancel();
      if (response.status !== 404) throw new Error(`HTTP status ${response.status}`);
    }
    return null;
  }
}

async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > MAX_BLOCK_BYTES) throw new Error(`it is larger than ${MAX_BLOCK_BYTES} bytes`);
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}
