/** What one run of a handler may use. docs/limits.md gives the reasons. */
export interface MappingLimits {
  gas: number;
  memoryBytes: number;
  /** Time spent computing. Waiting for the database, the provider or IPFS does not count. */
  computeMs: number;
  /** Time spent in `ipfs.*` calls, the callbacks of `ipfs.map` included. */
  ipfsMs: number;
  /** Entities and data sources, by their approximate size in memory. */
  writeBytes: number;
  logBytes: number;
}

const MIB = 1024 * 1024;

export const DEFAULT_LIMITS: MappingLimits = {
  gas: 1e15,
  memoryBytes: 1024 * MIB,
  computeMs: 20_000,
  ipfsMs: 180_000,
  writeBytes: 512 * MIB,
  logBytes: 64 * MIB,
};

export const MAX_TABLE_ELEMENTS = 100_000;
export const MAX_NESTING = 128;
export const MAX_DOCUMENT_BYTES = 10_000_000;
