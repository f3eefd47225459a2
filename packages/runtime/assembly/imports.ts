// src/wasm/link-builtins.ts binds each of these to a function of the rewritten module.

/** Takes gas from the guest's fuel. */
export declare function charge(gas: i64): void;
/** Has the host make room for this many bytes in the arena. The guest's allocator runs meanwhile. */
export declare function reserve(bytes: u32): void;
/** Has the host read its clock: at the start of a timed call (twice, to learn what reading costs), and at its end. */
export declare function clock(isEnd: u32): void;
