import type pg from "pg";
import type { Commit, IndexedBlock } from "../tables/deployment-writer.ts";

export interface HeadMove {
  namespace: string;
  token: number;
  block: IndexedBlock;
  cursor: string | null;
  synced: boolean;
}

/** The one block of a commit that writes nothing else, or null. */
export function emptyBlockOf(commit: Commit): IndexedBlock | null {
  const { blocks, changes, dataSources, finishedFiles, failures } = commit;
  const others = [changes?.tables ?? [], dataSources, finishedFiles, failures];
  return blocks.length === 1 && others.every((list) => list.length === 0) ? (blocks[0] ?? null) : null;
}

/**
 * Most blocks hold nothing for most deployments, and only move their heads. Those moves that arrive while a statement
 * is under way share the next one, and so one transaction and one flush.
 */
export class HeadBatch {
  readonly #pool: pg.Pool;
  #waiting: { move: HeadMove; resolve(moved: boolean): void; reject(error: unknown): void }[] = [];
  #flushing = false;

  constructor(pool: pg.Pool) {
    this.#pool = pool;
  }

  /** False if the deployment was locked, fenced or past that block. A commit of its own then finds out which. */
  advance(move: HeadMove): Promise<boolean> {
    const { promise, ...settlers } = Promise.withResolvers<boolean>();
    this.#waiting.push({ move, ...settlers });
    if (!this.#flushing) void this.#flush();
    return promise;
  }

  async #flush(): Promise<void> {
    this.#flushing = true;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting;
      this.#waiting = [];
      const moves = batch.map(({ move: { block, ...move } }, position) => ({
        ...move,
        position,
        number: block.number,
        time: block.time,
        hash: `\\x${block.hash.slice(2)}`,
        parent: `\\x${block.parentHash.slice(2)}`,
        digest: block.digest && `\\x${Buffer.from(block.digest).toString("hex")}`,
      }));
      try {
        const { rows } = await this.#pool.query<{ position: number }>("select sluice.advance_heads($1) as position", [
          JSON.stringify(moves),
        ]);
        const moved = new Set(rows.map((row) => row.position));
        for (const [position, { resolve }] of batch.entries()) resolve(moved.has(position));
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#flushing = false;
  }
}
