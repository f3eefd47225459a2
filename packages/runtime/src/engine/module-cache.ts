import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const MAX_MODULES = 2000;
const CHECKSUM_BYTES = 32;

const sha256 = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

/**
 * Machine code on disk, by the module's hash and the engine's version. It is only a cache: a file that is missing,
 * damaged or unwritable means compiling again. What it holds is run, so the folder is private to its owner.
 */
export class ModuleCache {
  readonly #folder: string;
  readonly #engineVersion: string;

  constructor(folder: string, engineVersion: string) {
    this.#folder = folder;
    this.#engineVersion = engineVersion;
  }

  read(wasm: Uint8Array): Uint8Array | null {
    try {
      if (statSync(this.#folder).mode & 0o022) return null;
      const file = readFileSync(this.#path(wasm));
      const code = file.subarray(CHECKSUM_BYTES);
      return sha256(code).equals(file.subarray(0, CHECKSUM_BYTES)) ? code : null;
    } catch {
      return null;
    }
  }

  write(wasm: Uint8Array, code: Uint8Array): void {
    try {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      const draft = join(this.#folder, randomUUID());
      writeFileSync(draft, Buffer.concat([sha256(code), code]), { mode: 0o600 });
      renameSync(draft, this.#path(wasm));
      this.#trim();
    } catch {
      // A read-only disk costs time and nothing else.
    }
  }

  #path(wasm: Uint8Array): string {
    return join(this.#folder, `${sha256(wasm).toString("hex")}.${this.#engineVersion}`);
  }

  #trim(): void {
    const names = readdirSync(this.#folder);
    if (names.length <= MAX_MODULES) return;
    const files = names.map((name) => join(this.#folder, name)).map((path) => ({ path, at: statSync(path).mtimeMs }));
    for (const { path } of files.sort((a, b) => b.at - a.at).slice(MAX_MODULES * 0.9)) rmSync(path, { force: true });
  }
}
