import { IndexingError } from "@sluice/subgraph";
import { HandlerError, excerpt, fail } from "../errors.ts";
import { writeBytes } from "../heap/bytes.ts";
import { readString, readStrings } from "../heap/strings.ts";
import { MAX_DOCUMENT_BYTES } from "../limits.ts";
import type { HandlerBudget } from "../handler-budget.ts";
import { type Document, DocumentError, JSON_CLASSES, writeDocument } from "../objects/documents.ts";
import { parseJson } from "../objects/parse-json.ts";
import { readStoreValue, writeStoreValue } from "../objects/store-values.ts";
import { type CallingHandler, type HostFunctions, acting, returning } from "./host-function.ts";

const MAX_CAT_BYTES = 25 * 1024 * 1024;
const MAX_MAP_BYTES = 256 * 1024 * 1024;
const FILE_TIMEOUT_MS = 60_000;
const NEWLINE = 0x0a;
const SPACE = 0x20;

// A file that runs into the handler's limit is not a missing one: `onIpfsClock` then fails the handler.
const timeoutOf = (budget: HandlerBudget): number => Math.min(FILE_TIMEOUT_MS, Math.ceil(budget.ipfsMsLeft) + 10);

function cat({ heap, host, budget }: CallingHandler, link: number): number {
  const path = readString(heap, link);
  const content = budget.onIpfsClock(() => host.ipfsCat(path, MAX_CAT_BYTES, timeoutOf(budget)));
  return content ? writeBytes(heap, content) : 0;
}

function getBlock({ heap, host, budget }: CallingHandler, link: number): number {
  const path = readString(heap, link);
  const content = budget.onIpfsClock(() => host.ipfsBlock(path, timeoutOf(budget)));
  return content ? writeBytes(heap, content) : 0;
}

function map(caller: CallingHandler, link: number, name: number, userData: number, flags: number): void {
  const { heap, host, budget } = caller;
  const [path, callback, data] = [readString(heap, link), readString(heap, name), readStoreValue(heap, userData)];
  if (!readStrings(heap, flags).includes("json")) fail("Flags must contain 'json'", "unrecoverable");
  const context = `ipfs_map: callback '${excerpt(callback)}' failed when processing file '${excerpt(path)}'`;

  budget.onIpfsClock(() => {
    const content = host.ipfsCat(path, MAX_MAP_BYTES, timeoutOf(budget));
    if (!content) {
      throw new IndexingError("transient", `${context}: it was not found in time, or is over ${MAX_MAP_BYTES} bytes`);
    }
    const hosts = host.isolate();
    try {
      for (const document of jsonLines(content)) {
        budget.checkIpfsTime();
        caller.callback(callback, hosts.next(), (guest) => [
          writeDocument(guest, document, JSON_CLASSES),
          writeStoreValue(guest, data),
        ]);
      }
    } catch (error) {
      if (!(error instanceof HandlerError)) throw error;
      // graph-node never skips such a failure, even under `nonFatalErrors`.
      const { location, backtrace } = error;
      throw Object.assign(new HandlerError("unrecoverable", `${context}: ${error.message}`), { location, backtrace });
    }
    hosts.merge();
  });
}

function* jsonLines(content: Uint8Array): Generator<Document> {
  for (let start = 0, number = 1; start < content.length; number++) {
    const found = content.indexOf(NEWLINE, start);
    const end = found < 0 ? content.length : found;
    const line = content.subarray(start, end);
    start = end + 1;
    if (line.every((byte) => byte <= SPACE)) continue;
    if (line.length > MAX_DOCUMENT_BYTES) fail(`line ${number} is longer than ${MAX_DOCUMENT_BYTES} bytes`);
    let document: Document;
    try {
      document = parseJson(line);
    } catch (error) {
      if (!(error instanceof DocumentError)) throw error;
      fail(`line ${number} is not JSON: ${excerpt(error.message)}`);
    }
    yield document;
  }
}

export const IPFS_FUNCTIONS: HostFunctions = {
  "ipfs.cat": returning(1, cat),
  "ipfs.getBlock": returning(1, getBlock),
  "ipfs.map": acting(4, map),
};
