// The package's whole public surface. Functions are listed by name; a file of data types is exported whole.

// Kinds of failure, and what each calls for.
export {
  failureKind,
  IndexingError,
  InvalidSubgraphError,
  type CallDescription,
  type FailureKind,
  type SourceLocation,
  type SubgraphFailure,
} from "./errors.ts";
export { authorFrames, callText, failureDetails, parametersText } from "./failure-details.ts";

// The manifest, with the files that it links.
export { checkSourceSubgraphs } from "./manifest/check-source-subgraphs.ts";
export { decodeText, encodingOf } from "./manifest/decode-text.ts";
export { UnreadableFileError } from "./manifest/linked-files.ts";
export type * from "./manifest/manifest.ts";
export { isAtLeast } from "./manifest/manifest.ts";
export { resolveSubgraph } from "./manifest/resolve-subgraph.ts";
export { sharedHistory } from "./manifest/shared-history.ts";

// The schema.
export { type Expression } from "./schema/parse-expression.ts";
export { parseSchema, typeText } from "./schema/parse-schema.ts";
export type * from "./schema/schema.ts";

// The values of fields, and their arithmetic.
export {
  addDecimals,
  compareDecimals,
  divideDecimals,
  isDecimalInRange,
  MAX_DECIMAL_EXPONENT,
  MIN_DECIMAL_EXPONENT,
  multiplyDecimals,
  normalizeDecimal,
  subtractDecimals,
  ZERO_DECIMAL,
} from "./values/big-decimal.ts";
export { formatDecimal, parseBigInt, parseDecimal, parseExactDecimal } from "./values/decimal-text.ts";
export { bitLength } from "./values/magnitude.ts";
export { plainText, plainValue, type NamedValue, type PlainValue } from "./values/plain-value.ts";
export { LIMB_BYTES, putInteger, signedLength } from "./values/twos-complement.ts";
export type * from "./values/value.ts";

// Entities as strings of bytes.
export { unpackValue } from "./cells/cell-values.ts";
export { CellWriter } from "./cells/cell-writer.ts";
export {
  CELL_HEADER,
  cellBytes,
  cellEnd,
  CellKind,
  cellStarts,
  copyCellBytes,
  EXPONENT_BYTES,
  int32At,
  integerAt,
  kindAt,
  type Cells,
} from "./cells/cells.ts";
export { packEntity, unpackEntity, type PackedEntity } from "./cells/packed-entity.ts";
export { entityOfRow, RowLayout, type RowEntity } from "./cells/row-layout.ts";
export { gatherRow, mergeRows, packRow, recastBlanks, type PackedRow } from "./cells/packed-row.ts";

// Solidity ABIs, and bytes as hex.
export { callSignature, canonicalSignature, eventSignature, formatAbiType, parseAbiType } from "./abi/abi-type.ts";
export type * from "./abi/abi.ts";
export { fromHex, isHex, keccak256, putHex, signatureHash, takeHex, toHex } from "./abi/bytes.ts";
export { decodeAbi, decodeLog } from "./abi/decode-abi.ts";
export { encodeAbi, fitsAbiType } from "./abi/encode-abi.ts";
export { parseAbi } from "./abi/parse-abi.ts";

// What a chain's handlers receive.
export type * from "./abi/evm-objects.ts";
export { isWholeBlock, isWholeTransaction } from "./abi/evm-objects.ts";
export type * from "./block.ts";
export type * from "./near-objects.ts";
export { readStoredContext } from "./manifest/context.ts";
