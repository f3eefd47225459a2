export { encodeArweavePath, parseContentPath, type ContentPath } from "./content-path.ts";
export { FileError, type FileErrorCode } from "./errors.ts";
export { FILE_LIMITS, FileStore, type FileReader, type FileStoreOptions, type ReadOptions } from "./file-store.ts";
export type { AddOptions, Added, Upload } from "./unixfs.ts";
