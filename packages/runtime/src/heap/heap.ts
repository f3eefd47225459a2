import { fail } from "../errors.ts";
import { OBJECT_BYTES } from "../wasm/prices.ts";
import { ARENA_CURSOR, ARENA_END, BUILTINS_OFF, CLASS_ID_COUNT, CLASS_IDS } from "../wasm/private-memory.ts";
import { GUEST_BASE, GUEST_SIZE } from "../wasm/private-memory.ts";
import { type ClassIds, TypeId } from "./type-ids.ts";

const HEADER_BYTES = 20;
const ARENA_BYTES = 10_000;
/** Objects can share parts, so a small memory can describe a huge value. */
const MAX_READ_BYTES = 128 * 1024 * 1024;

/**
 * A guest's memory as AssemblyScript lays it out: 0.6 up to apiVersion 0.0.4 (`classIds` is null), 0.19 after.
 * No pointer is trusted. Allocating may grow the memory, so read `bytes` and `view` afresh after it.
 */
export class Heap {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(this.bytes.buffer, 0, 0);
  /** The memory below the guest's. */
  privateBytes: Buffer = this.bytes;
  privateView: DataView = this.view;
  /** Traffic since the last charge. */
  bytesRead = 0;
  bytesWritten = 0;
  /** The length in bytes of what the last call to a `…Content` method found or made room for. */
  length = 0;
  /** Where the content of the object that `newString` or `newBytes` returned starts. */
  content = 0;
  #words = new Int32Array(0);
  readonly #classIds: ClassIds | null;
  readonly #allocate: (bytes: number) => number;

  constructor(classIds: ClassIds | null, allocate: (bytes: number) => number) {
    this.#classIds = classIds;
    this.#allocate = allocate;
  }

  attach(memory: ArrayBuffer): void {
    this.bytes = Buffer.from(memory, GUEST_BASE);
    this.view = new DataView(memory, GUEST_BASE);
    this.privateBytes = Buffer.from(memory, 0, GUEST_BASE);
    this.privateView = new DataView(memory, 0, GUEST_BASE);
    this.#words = new Int32Array(memory, 0, GUEST_BASE / 4);
    if (this.#classIds) this.#words.set(this.#classIds.subarray(0, CLASS_ID_COUNT), CLASS_IDS / 4);
  }

  /** A word of the private memory, which the built-in functions see too. */
  shared(address: number): number {
    return this.#words[address >> 2]!;
  }

  share(address: number, value: number): void {
    this.#words[address >> 2] = value;
  }

  /** The memory's size as the guest sees it. */
  get size(): number {
    return this.shared(GUEST_SIZE);
  }

  /** The free part of the arena that the host took from the guest's allocator runs from here to `arenaEnd`. */
  get cursor(): number {
    return this.shared(ARENA_CURSOR);
  }

  set cursor(address: number) {
    this.share(ARENA_CURSOR, address);
  }

  get arenaEnd(): number {
    return this.shared(ARENA_END);
  }

  /** Sets all that the heap knows between two calls. Without class ids, the built-in functions cannot write. */
  reset(size: number, cursor: number, arenaEnd: number): void {
    this.share(GUEST_SIZE, size);
    this.share(ARENA_CURSOR, cursor);
    this.share(ARENA_END, arenaEnd);
    this.share(BUILTINS_OFF, this.#classIds ? 0 : 1);
    this.bytesRead = 0;
    this.bytesWritten = 0;
  }

  /** Checks and counts a read. */
  touch(address: number, length: number): void {
    if (address < 0 || length < 0 || address + length > this.size) {
      fail(`Heap access out of bounds. Offset: ${address >>> 0} Size: ${length >>> 0}`);
    }
    this.bytesRead += length + OBJECT_BYTES;
    if (this.bytesRead > MAX_READ_BYTES) {
      fail(`The arguments of a host function are larger than ${MAX_READ_BYTES / 1024 / 1024} MiB`);
    }
  }

  /** Checks an object's first `fields` 32-bit fields, for `field` to read. */
  open(pointer: number, fields: number): void {
    if (pointer === 0 && this.#classIds) {
      fail("Tried to read AssemblyScript value that is 'null'. Check the function that the mapping passes it to");
    }
    this.touch(pointer, fields * 4);
  }

  field(pointer: number, index: number): number {
    return this.view.getInt32(pointer + index * 4, true);
  }

  /** The address of a string's UTF-16 code units. */
  stringContent(pointer: number): number {
    this.open(pointer, 0);
    const legacy = !this.#classIds;
    const start = legacy ? pointer + 4 : pointer;
    const length = legacy ? this.#lengthAt(pointer) * 2 : this.#lengthAt(pointer - 4);
    if (length % 2) fail("Attempted to read past end of string content bytes chunk");
    this.length = length;
    this.touch(start, length);
    return start;
  }

  /** The address of a Uint8Array's bytes. */
  bytesContent(pointer: number): number {
    this.open(pointer, 3);
    const buffer = this.field(pointer, 0);
    const offset = this.#classIds ? this.field(pointer, 1) - buffer : this.field(pointer, 1);
    return this.#bufferContent(buffer, offset, this.field(pointer, 2) >>> 0);
  }

  /** Reads an array of pointers. */
  readArray<T>(pointer: number, read: (item: number) => T): T[] {
    const modern = this.#classIds !== null;
    this.open(pointer, modern ? 4 : 2);
    const buffer = this.field(pointer, 0);
    const count = this.field(pointer, modern ? 3 : 1) >>> 0;
    const start = this.#bufferContent(buffer, modern ? this.field(pointer, 1) - buffer : 0, count * 4);
    const items: T[] = [];
    for (let index = 0, found = this.length >> 2; index < found; index++) items.push(read(this.field(start, index)));
    return items;
  }

  /** As in graph-node, a view that claims more than its buffer holds ends with the buffer. */
  #bufferContent(buffer: number, offset: number, wanted: number): number {
    if (buffer === 0) this.open(buffer, 0);
    const available = this.#lengthAt(this.#classIds ? buffer - 4 : buffer) - offset;
    if (offset < 0 || available < 0) fail(`An array starts outside its buffer. Offset: ${offset}`);
    const start = (this.#classIds ? buffer : buffer + 8) + offset;
    this.length = Math.min(wanted, available);
    this.touch(start, this.length);
    return start;
  }

  #lengthAt(address: number): number {
    if (address < 0 || address + 4 > this.size) this.touch(address, 4);
    return this.view.getUint32(address, true);
  }

  /** Makes sure that the next `bytes` come from one arena. */
  reserve(bytes: number): void {
    if (this.cursor + bytes <= this.arenaEnd) return;
    const size = Math.max(bytes + 32, ARENA_BYTES);
    // The allocator is the guest's code. A built-in function may be waiting for it, and must not be entered again.
    this.share(BUILTINS_OFF, this.shared(BUILTINS_OFF) + 1);
    const start = this.#allocate(Math.min(size, 0x7fffffff));
    this.share(BUILTINS_OFF, this.shared(BUILTINS_OFF) - 1);
    if (start < 0 || start + size > this.size) fail(`\`allocate\` gave memory that does not exist: ${start >>> 0}`);
    // Headers sit 20 bytes before a multiple of 16.
    this.cursor = ((start + 15) & -16) + (this.#classIds ? 12 : 0);
    this.share(ARENA_END, start + size);
  }

  newObject(type: TypeId, length: number): number {
    const ids = this.#classIds;
    const total = ids ? (length + HEADER_BYTES + 15) & -16 : (length + 7) & -8;
    this.reserve(total);
    const start = this.cursor;
    this.cursor = start + total;
    this.bytesWritten += total;
    if (!ids) return start;
    const { view } = this;
    view.setInt32(start, total - 4, true);
    view.setInt32(start + 12, ids[type] ?? 0, true);
    view.setInt32(start + 16, length, true);
    return start + HEADER_BYTES;
  }

  newStruct(type: TypeId, fields: number[]): number {
    const pointer = this.newObject(type, fields.length * 4);
    this.#fill(pointer, fields);
    return pointer;
  }

  newPair(type: TypeId, first: number, second: number): number {
    const pointer = this.newObject(type, 8);
    this.view.setInt32(pointer, first, true);
    this.view.setInt32(pointer + 4, second, true);
    return pointer;
  }

  /** A kind and a 64-bit payload, which here is a pointer or a 32-bit number. */
  newTagged(type: TypeId, kind: number, payload: number): number {
    const pointer = this.newObject(type, 16);
    const { view } = this;
    view.setInt32(pointer, kind, true);
    view.setInt32(pointer + 8, payload, true);
    view.setInt32(pointer + 12, payload >> 31, true);
    return pointer;
  }

  newArray(type: TypeId, items: number[]): number {
    const buffer = this.#newBuffer(items.length * 4);
    this.#fill(this.#classIds ? buffer : buffer + 8, items);
    if (!this.#classIds) return this.newPair(type, buffer, items.length);
    return this.newStruct(type, [buffer, buffer, items.length * 4, items.length]);
  }

  /** Only NEAR has these, and so only AssemblyScript 0.19. */
  newBooleans(flags: boolean[]): number {
    const buffer = this.#newBuffer(flags.length);
    this.bytes.set(flags.map(Number), buffer);
    return this.newStruct(TypeId.ArrayBool, [buffer, buffer, flags.length, flags.length]);
  }

  /** A string of `units` code units, for the caller to write at `content`. */
  newString(units: number): number {
    if (this.#classIds) {
      this.content = this.newObject(TypeId.String, units * 2);
      return this.content;
    }
    const pointer = this.newObject(TypeId.String, 4 + units * 2);
    this.view.setInt32(pointer, units, true);
    this.content = pointer + 4;
    return pointer;
  }

  /** A Uint8Array, for the caller to write at `content`. */
  newBytes(length: number): number {
    const buffer = this.#newBuffer(length);
    const pointer = this.newObject(TypeId.Uint8Array, 12);
    const { view } = this;
    view.setInt32(pointer, buffer, true);
    view.setInt32(pointer + 4, this.#classIds ? buffer : 0, true);
    view.setInt32(pointer + 8, length, true);
    this.content = this.#classIds ? buffer : buffer + 8;
    return pointer;
  }

  #newBuffer(length: number): number {
    if (this.#classIds) return this.newObject(TypeId.ArrayBuffer, length);
    // AssemblyScript 0.6 grows a buffer in place up to the next power of two.
    const pointer = this.newObject(TypeId.ArrayBuffer, 2 ** (32 - Math.clz32(length + 7)));
    this.view.setInt32(pointer, length, true);
    return pointer;
  }

  #fill(address: number, words: number[]): void {
    const { view } = this;
    for (let index = 0; index < words.length; index++) view.setInt32(address + index * 4, words[index] ?? 0, true);
  }
}
