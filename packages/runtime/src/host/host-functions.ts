import { CONVERSION_FUNCTIONS } from "./conversions.ts";
import { DOCUMENT_FUNCTIONS } from "./documents.ts";
import { ETHEREUM_FUNCTIONS } from "./ethereum.ts";
import type { HostFunction } from "./host-function.ts";
import { IPFS_FUNCTIONS } from "./ipfs.ts";
import { NUMBER_FUNCTIONS } from "./numbers.ts";
import { REPORT_FUNCTIONS } from "./reports.ts";
import { STORE_FUNCTIONS } from "./store.ts";

const ARITHMETIC = Object.fromEntries(
  Object.entries(NUMBER_FUNCTIONS).map(([name, definition]) => [name, { ...definition, isArithmetic: true }]),
);

/** Everything a mapping can import. As in graph-node, an import's module name is ignored. */
export const HOST_FUNCTIONS: ReadonlyMap<string, HostFunction> = new Map(
  Object.entries({
    ...CONVERSION_FUNCTIONS,
    ...DOCUMENT_FUNCTIONS,
    ...ETHEREUM_FUNCTIONS,
    ...IPFS_FUNCTIONS,
    ...ARITHMETIC,
    ...REPORT_FUNCTIONS,
    ...STORE_FUNCTIONS,
  }),
);
