// The start of an instance's memory is the runtime's own. The guest's address 0 lies at GUEST_BASE, and rewriting
// adds that to every access after checking it, so no guest can reach what is below. assembly/ imports this file too.

export const GUEST_BASE = 131072;

// The words that the host and the built-in functions share.
/** The memory's size as the guest sees it. */
export const GUEST_SIZE = 16;
/** The free part of the arena that the host took from the guest's allocator. */
export const ARENA_CURSOR = 20;
export const ARENA_END = 24;
/** Not zero while the built-in functions must leave everything to the host. */
export const BUILTINS_OFF = 28;
/** What the last copying of an entity read and wrote, as `Heap` counts it. */
export const BYTES_READ = 32;
export const BYTES_WRITTEN = 36;
/** The length of what `readRow` left at ROW_CELLS. */
export const CELLS_LENGTH = 44;
/** The module's runtime ids of the first classes, by `TypeId`. */
export const CLASS_IDS = 64;
export const CLASS_ID_COUNT = 40;

/** The addresses of lean objects begin here, as a signed number. No memory is that large. */
export const LEAN_BASE = -65536;
/** The fields that lean objects have, at their distance from LEAN_BASE. Zero is an absent field. */
export const LEAN_FIELDS = 1024;
export const LEAN_FIELDS_BYTES = 1024;

// From 2048 on lies the data of assembly/; the build gives that address as `--memoryBase`.

/** Eight bytes of working room for each field of the row that is being copied. */
export const FIELD_SLOTS = 32768;
export const MAX_FIELDS = 512;
/** The pointers to the items of the arrays that are being written. */
export const ITEM_STACK = 36864;
export const ITEM_STACK_END = 49152;
/** The fields of that row's type, as objects/encode-layout.ts describes them. */
export const LAYOUT = 49152;
export const LAYOUT_FIELD_BYTES = 8;
/** Each name is padded with zeros to a multiple of this, so that it can be copied in whole steps. */
export const LAYOUT_NAME_STEP = 32;
export const MAX_LAYOUT_BYTES = 16384;
export const ROW_CELLS = 65536;
export const MAX_CELLS_BYTES = 65000;

// What `readRow` tells of a row, as bits.
/** A cell is null or unset. */
export const ROW_HAS_BLANKS = 1;
/** The cell of a required field is unset. */
export const ROW_LACKS_REQUIRED = 2;
/** The id is not known to be the key under which the entity is saved. */
export const ROW_LACKS_KEY = 4;

/** What a built-in function gives, before it has changed anything, for a case that it leaves to the host. */
export const DECLINED = -1;
