import { HandlerError, excerpt, fail } from "../errors.ts";
import { readString } from "../heap/strings.ts";
import type { LogLevel } from "../mapping-host.ts";
import { type CallingHandler, Gas, type HostFunctions, acting, returning } from "./host-function.ts";

const LEVELS: LogLevel[] = ["critical", "error", "warning", "info"];
const MAX_MESSAGE_CHARACTERS = 16_384;

function log({ heap, host, budget }: CallingHandler, levelIndex: number, message: number): void {
  const [level, text] = [LEVELS[levelIndex] ?? "debug", readString(heap, message)];
  budget.countLog(heap.bytesRead);
  host.log(level, text);
  if (level === "critical") {
    fail(`Critical error logged in mapping with log message: ${excerpt(text, MAX_MESSAGE_CHARACTERS)}`);
  }
}

function abort({ heap }: CallingHandler, message: number, fileName: number, line: number, column: number): never {
  const text = message ? `message: ${excerpt(readString(heap, message), MAX_MESSAGE_CHARACTERS)}` : "no message";
  const file = fileName ? excerpt(readString(heap, fileName)) : null;
  const place = [file ?? "an unknown location", line && `line ${line}`, column && `column ${column}`].filter(Boolean);
  const error = new HandlerError("deterministic", `Mapping aborted at ${place.join(", ")}, with ${text}`);
  if (file !== null) error.location = { file, line, column };
  throw error;
}

export const REPORT_FUNCTIONS: HostFunctions = {
  abort: acting(4, abort),
  "log.log": acting(2, log, Gas.logOrDataSource),
  // Old modules import these whether they call them or not.
  "arweave.transactionData": returning(1, () => fail("`arweave.transactionData` has been removed.")),
  "box.profile": returning(1, () => fail("`box.profile` has been removed.")),
};
