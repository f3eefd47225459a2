// How each built-in function that a guest calls begins and ends.
import { BUILTINS_OFF } from "../src/wasm/private-memory";
import { CALL_GAS, LOAD_GAS, STORE_GAS, TIMED_EVERY } from "../src/wasm/prices";
import { bytesRead, bytesWritten, resetCounts } from "./heap";
import { charge, clock } from "./imports";

let untilTimed: u32 = 0;

/** False means that the function must decline. */
export function begin(): bool {
  if (load<u32>(BUILTINS_OFF)) return false;
  resetCounts();
  untilTimed = (untilTimed ? untilTimed : TIMED_EVERY) - 1;
  if (!untilTimed) {
    clock(0);
    clock(0);
  }
  return true;
}

/** Charges for the call, and passes its result on. */
export function end(result: u32, extraGas: i64): i32 {
  if (!untilTimed) clock(1);
  charge(extraGas + CALL_GAS + i64(bytesRead) * LOAD_GAS + i64(bytesWritten) * STORE_GAS);
  return result;
}
