import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Gives the function that collects this thread's garbage, also in a process started without `--expose-gc`. */
export function openCollector(): NodeJS.GCFunction {
  // Only a context that is made after this flag has `gc`.
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc");
}
