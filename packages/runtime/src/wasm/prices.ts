// The prices that a built-in function must charge just as the host's does. assembly/ imports this file too.

export const CALL_GAS = 100000;
export const BIG_MATH_GAS_PER_UNIT = 100;
export const TEXT_GAS_PER_UNIT = 1000;
export const LOAD_GAS = 1573;
export const STORE_GAS = 2263;
/** What reading an object is taken to cost the host beyond its content. */
export const OBJECT_BYTES = 24;
/** What graph-ts's search for a key costs for each entry whose key has another length. */
export const OTHER_KEY_GAS = 97842;
/** One call in this many is timed for the profile. It is a prime, so that it falls on every call of a loop in turn. */
export const TIMED_EVERY = 127;
