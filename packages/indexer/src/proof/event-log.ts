// A mapping thread does not hash its store calls. It logs them as bytes, which other threads hash before the commit.
//
// Numbers are 4 little-endian bytes, and a text is its length and its UTF-8. An event is its index in its block, its
// kind, and then:
//
//   remove   the type and the id
//   set      the same, a text that holds the fields' names as texts, and a cell for each name, which may be unset
//   error    the number of events that the failed trigger had emitted
import type { Cells } from "@sluice/subgraph";

/** A stretch of one block's events. */
export interface LogPart {
  block: number;
  /** Where its bytes end in the chunk. They begin where the part before ends. */
  end: number;
  /** The number of the block's events, in the block's last part. Otherwise 0. */
  total: number;
}

/** Chunks can be hashed in any order, and on any thread. */
export interface LogChunk {
  bytes: Uint8Array<ArrayBuffer>;
  parts: LogPart[];
}

/** What to move, and not copy, when these chunks go to another thread. */
export function buffersOf(chunks: LogChunk[]): ArrayBuffer[] {
  return chunks.map(({ bytes }) => bytes.buffer);
}

const EventKind = { remove: 1, set: 2, error: 3 } as const;

/** A chunk ends with the handler that takes it past this size, which the legacy proof hashes in some 30 ms. */
const CHUNK_BYTES = 256 * 1024;
const BUFFER_BYTES = 2 * CHUNK_BYTES;
/** Up to this length a loop beats a call into Buffer. */
const SHORT_TEXT = 24;

/** Each type has one array of names. */
const encodedNames = new WeakMap<string[], Uint8Array>();

/** The store calls of one deployment's blocks that have not been handed over for hashing. */
export class EventLog {
  #chunks: LogChunk[] = [];
  #chunkBytes = 0;
  #parts: LogPart[] = [];
  #bytes = Buffer.alloc(0);
  #length = 0;
  #block = 0;
  #events = 0;
  #triggerStart = 0;
  #marked = { events: 0, length: 0 };

  /** The size of what `takeFull` would give. */
  get fullBytes(): number {
    return this.#chunkBytes;
  }

  startBlock(block: number): void {
    this.#block = block;
    this.#events = 0;
    this.#triggerStart = 0;
  }

  /** `cells` has one cell for each name. An unset one is no part of the entity. */
  set(type: string, id: string, names: string[], cells: Cells): void {
    const encoded = encodedNames.get(names) ?? encodeNames(names);
    this.#startEvent(EventKind.set, 3 * (type.length + id.length) + encoded.length + cells.length);
    this.#text(type);
    this.#text(id);
    this.#bytes.set(encoded, this.#length);
    this.#length += encoded.length;
    this.#length += this.#bytes.write(cells, this.#length, "latin1");
  }

  remove(type: string, id: string): void {
    this.#startEvent(EventKind.remove, 3 * (type.length + id.length));
    this.#text(type);
    this.#text(id);
  }

  /** A failed trigger's events stay in the proof, followed by their number. */
  endTrigger(failed: boolean): void {
    if (failed) {
      const emitted = this.#events - this.#triggerStart;
      this.#startEvent(EventKind.error, 0);
      this.#number(emitted);
    }
    this.#triggerStart = this.#events;
  }

  /** Comes before each handler. Nothing that was logged before it can be rewound. */
  mark(): void {
    if (this.#length > CHUNK_BYTES) {
      this.#parts.push({ block: this.#block, end: this.#length, total: 0 });
      this.#endChunk();
    }
    this.#marked.events = this.#events;
    this.#marked.length = this.#length;
  }

  /** Forgets the events since `mark`, for a handler that will be run again. */
  rewind(): void {
    this.#events = this.#marked.events;
    this.#length = this.#marked.length;
  }

  /** Only a block that is ended has a state, which it has even if it made no store call. */
  endBlock(): void {
    this.#parts.push({ block: this.#block, end: this.#length, total: this.#events });
  }

  /** Hands over the chunks that are full. */
  takeFull(): LogChunk[] {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#chunkBytes = 0;
    return chunks;
  }

  /** Hands over everything. It may be called only between blocks. */
  takeAll(): LogChunk[] {
    if (this.#parts.length) this.#endChunk();
    // A deployment at the head keeps no buffer.
    this.#bytes = Buffer.alloc(0);
    this.#length = 0;
    return this.takeFull();
  }

  #endChunk(): void {
    this.#chunks.push({ bytes: new Uint8Array(this.#bytes.subarray(0, this.#length)), parts: this.#parts });
    this.#chunkBytes += this.#length;
    this.#parts = [];
    this.#length = 0;
    if (this.#bytes.length > 2 * BUFFER_BYTES) this.#bytes = Buffer.alloc(0);
  }

  /** `contentBytes` bounds what the event holds besides its four numbers. */
  #startEvent(kind: number, contentBytes: number): void {
    const needed = this.#length + 16 + contentBytes;
    if (needed > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(2 * needed, 16 * 1024));
      this.#bytes.copy(larger, 0, 0, this.#length);
      this.#bytes = larger;
    }
    this.#number(this.#events++);
    this.#number(kind);
  }

  #number(value: number): void {
    this.#length = this.#bytes.writeUInt32LE(value, this.#length);
  }

  #text(text: string): void {
    const bytes = this.#bytes;
    const start = this.#length + 4;
    let length = 0;
    if (text.length <= SHORT_TEXT) {
      for (; length < text.length && text.charCodeAt(length) < 128; length++)
        bytes[start + length] = text.charCodeAt(length);
    }
    if (length < text.length) length = bytes.write(text, start);
    this.#number(length);
    this.#length += length;
  }
}

function encodeNames(names: string[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(names.reduce((sum, name) => sum + 4 + Buffer.byteLength(name), 4));
  let at = bytes.writeUInt32LE(bytes.length - 4);
  for (const name of names) {
    const length = bytes.write(name, at + 4);
    at = bytes.writeUInt32LE(length, at) + length;
  }
  encodedNames.set(names, bytes);
  return bytes;
}
