import { createHash } from "node:crypto";
import * as raw from "multiformats/codecs/raw";
import { sha256 } from "multiformats/hashes/sha2";
import type pg from "pg";
import { BlockTable } from "./block-table.ts";
import { encodeArweavePath, parseContentPath, type ContentPath } from "./content-path.ts";
import { FileError, tooLarge } from "./errors.ts";
import { FetchedTable } from "./fetched-table.ts";
import { migrateFiles } from "./schema.ts";
import { readBlock, readFile, toBlocks, type AddOptions, type Added, type Upload } from "./unixfs.ts";
import { IpfsUpstream, Upstream, type Download, type IpfsRead } from "./upstream.ts";

const MiB = 1024 * 1024;

export const FILE_LIMITS = {
  /** All files of one `add`. */
  uploadBytes: 32 * MiB,
  uploadEntries: 20_000,
  unclaimedBytes: 1024 * MiB,
  unclaimedLifetimeMs: 6 * 3_600_000,
  /** Fetched content that nothing has claimed. */
  fetchedBytes: 4096 * MiB,
  /** Larger content is fetched again each time. */
  keptFileBytes: 32 * MiB,
  readBytes: 25 * MiB,
  readTimeoutMs: 60_000,
};

export interface FileStoreOptions {
  pool: pg.Pool;
  /** IPFS APIs or gateways, asked side by side for content that was not uploaded. */
  ipfs?: string | string[];
  /** An Arweave gateway. */
  arweave?: string;
  limits?: Partial<typeof FILE_LIMITS>;
}

export interface ReadOptions {
  maxBytes?: number;
  timeoutMs?: number;
  /** An abort rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Fails as `not-found` rather than ask an upstream. */
  localOnly?: boolean;
}

/** What indexing needs of the file store. Reads reject with a FileError. */
export type FileReader = Pick<FileStore, "cat" | "block" | "arweave">;

/** Content by address: uploads first, then what was fetched before, then the upstreams. */
export class FileStore {
  readonly #pool: pg.Pool;
  readonly #blocks: BlockTable;
  readonly #fetched: FetchedTable;
  readonly #ipfs: IpfsUpstream[];
  readonly #arweave: Upstream | null;
  readonly #limits: typeof FILE_LIMITS;
  #fetchedSinceTrim = 0;

  constructor({ pool, ipfs = [], arweave, limits }: FileStoreOptions) {
    this.#pool = pool;
    this.#blocks = new BlockTable(pool);
    this.#fetched = new FetchedTable(pool);
    this.#ipfs = [ipfs].flat().map((address) => new IpfsUpstream(address));
    this.#arweave = arweave ? new Upstream("Arweave", arweave) : null;
    this.#limits = { ...FILE_LIMITS, ...limits };
  }

  migrate(): Promise<void> {
    return migrateFiles(this.#pool);
  }

  /** Stores files until they expire or are claimed. A directory is reported after its contents. */
  async add(uploads: Upload[], options: AddOptions = {}): Promise<Added[]> {
    const { uploadBytes, uploadEntries, unclaimedLifetimeMs, unclaimedBytes } = this.#limits;
    if (uploads.length === 0) throw new FileError("invalid", "The upload holds no file");
    if (uploads.length > uploadEntries) throw new FileError("too-large", `An upload may hold ${uploadEntries} files`);
    if (uploads.reduce((sum, { content }) => sum + (content?.length ?? 0), 0) > uploadBytes) {
      throw tooLarge("The upload", uploadBytes);
    }
    const { added, blocks } = await toBlocks(uploads, options);
    await this.#blocks.put(blocks, unclaimedLifetimeMs, unclaimedBytes);
    return added;
  }

  /** Checks that content can be had and returns its CID. Anyone may pin, so a pin keeps nothing: `claim` does. */
  async pin(input: string, options: ReadOptions = {}): Promise<string> {
    const path = parseContentPath(input);
    if (!(await this.#blocks.get(path.cid))) await this.cat(input, options);
    return path.cid.toString();
  }

  /** Keeps an upload, with the whole directory it is in, until `holder` releases it. A fetched file stays for good. */
  async claim(inputs: Iterable<string>, holder: string): Promise<void> {
    const paths = Array.from(inputs, (input) => parseContentPath(input));
    const roots = paths.map(({ cid }) => cid);
    await this.#blocks.claim(roots, holder);
    await this.#fetched.claim(paths.map((path) => keyOf("file", path)));
  }

  release(holder: string): Promise<void> {
    return this.#blocks.release(holder, this.#limits.unclaimedLifetimeMs);
  }

  /** The bytes of a file. */
  cat(input: string, options: ReadOptions = {}): Promise<Uint8Array> {
    return this.#readIpfs("file", input, options);
  }

  /** The raw block that a path leads to. */
  block(input: string, options: ReadOptions = {}): Promise<Uint8Array> {
    return this.#readIpfs("block", input, options);
  }

  /** The data of `<transaction id>[/<path>]`. */
  async arweave(input: string, options: ReadOptions = {}): Promise<Uint8Array> {
    const path = encodeArweavePath(input);
    return this.#fetchOnce(`arweave:${path}`, input, options, async (wanted) => {
      if (!this.#arweave) throw new FileError("not-found", `${input} is on Arweave, and no Arweave gateway is set`);
      return this.#arweave.download((base) => `${base}/${path}`, {}, wanted);
    });
  }

  /** This store as mappings use it: an upload that they read is claimed, so that a re-index finds it again. */
  forMappings(holder: string): FileReader {
    const claiming =
      (read: IpfsRead) =>
      async (input: string, options: ReadOptions = {}) => {
        const bytes = await this.#readIpfs(read, input, options);
        await this.#blocks.claim([parseContentPath(input).cid], holder);
        return bytes;
      };
    return {
      cat: claiming("file"),
      block: claiming("block"),
      arweave: (input, options) => this.arweave(input, options),
    };
  }

  /** Removes expired uploads and the oldest fetched content over its cap. Writes do the same as they go. */
  async collect(): Promise<void> {
    this.#fetchedSinceTrim = 0;
    await this.#blocks.removeExpired();
    await this.#fetched.trim(this.#limits.fetchedBytes);
  }

  async #readIpfs(read: IpfsRead, input: string, options: ReadOptions): Promise<Uint8Array> {
    const path = parseContentPath(input);
    const { maxBytes = this.#limits.readBytes } = options;
    options.signal?.throwIfAborted();
    const local = await (read === "file" ? readFile : readBlock)(path, (cid) => this.#blocks.get(cid), maxBytes);
    if (local && local.length > maxBytes) throw tooLarge(path.text, maxBytes);
    if (local) return local;

    return this.#fetchOnce(keyOf(read, path), path.text, options, async (wanted) => {
      if (this.#ipfs.length === 0) {
        throw new FileError("not-found", `${path.text} was not uploaded here, and no IPFS upstream is set`);
      }
      const attempts = this.#ipfs.map(async (upstream) =>
        verified(read, path, await upstream.download(read, path, wanted)),
      );
      return Promise.any(attempts).catch(({ errors }: AggregateError) => {
        throw errors.find((error) => error instanceof FileError && error.code === "too-large") ?? errors[0];
      });
    });
  }

  async #fetchOnce(
    key: string,
    name: string,
    { maxBytes = this.#limits.readBytes, timeoutMs = this.#limits.readTimeoutMs, signal, localOnly }: ReadOptions,
    download: (wanted: Download) => Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const kept = await this.#fetched.get(key, maxBytes);
    if (kept === "too-large") throw tooLarge(name, maxBytes);
    if (kept) return kept;
    if (localOnly) throw new FileError("not-found", `${name} has not been fetched yet`);

    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), timeoutMs);
    let bytes: Uint8Array;
    try {
      bytes = await download({ name, maxBytes, signal: signal ? AbortSignal.any([signal, stop.signal]) : stop.signal });
    } catch (error) {
      signal?.throwIfAborted();
      throw stop.signal.aborted ? new FileError("unavailable", `${name} did not arrive within ${timeoutMs} ms`) : error;
    } finally {
      clearTimeout(timer);
      stop.abort();
    }
    if (bytes.length <= this.#limits.keptFileBytes) {
      await this.#fetched.put(key, bytes);
      this.#fetchedSinceTrim += bytes.length;
      if (this.#fetchedSinceTrim > this.#limits.fetchedBytes / 32) await this.collect();
    }
    return bytes;
  }
}

function keyOf(read: IpfsRead, { cid, segments }: ContentPath): string {
  return `${read}:${[cid.toV1(), ...segments].join("/")}`;
}

/** Where the bytes are the very block that the CID hashes, they are checked. A chunked file is taken on trust. */
function verified(read: IpfsRead, { cid, segments, text }: ContentPath, bytes: Uint8Array): Uint8Array {
  const checkable =
    segments.length === 0 && cid.multihash.code === sha256.code && (read === "block" || cid.code === raw.code);
  if (checkable && !createHash("sha256").update(bytes).digest().equals(cid.multihash.digest)) {
    throw new FileError("unavailable", `The IPFS upstream sent bytes that do not hash to ${text}`);
  }
  return bytes;
}
