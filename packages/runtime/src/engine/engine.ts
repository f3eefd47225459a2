export const ENGINE_NAMES = ["v8", "wasmtime"] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

/** Parameters are 32-bit integers. An `i64` result is a bigint. */
export type ImportedFunction = (a: number, b: number, c: number, d: number) => number | bigint | void;
/** An export of at most two 32-bit parameters. One without a result gives an unspecified value. */
export type ExportedFunction = (a?: number, b?: number) => number;

export interface EngineOptions {
  /** A folder of its own for compiled modules. V8 compiles each function when it is first called, and needs none. */
  cacheDir?: string;
}

/** Compiles and runs WASM, and knows nothing of mappings. It belongs to the thread that opened it. */
export interface Engine {
  readonly name: EngineName;
  compile(wasm: Uint8Array): CompiledModule;
}

export interface CompiledModule {
  /** `imports` follow the order of the module's import section. */
  instantiate(imports: ImportedFunction[], limits: InstanceLimits): Instance;
}

/** For engines that can enforce them. The rewritten module holds them on the others. */
export interface InstanceLimits {
  memoryBytes: number;
  tableElements: number;
  /** Called now and then while WASM runs. What it throws ends the call. */
  interrupt: () => void;
}

export interface Instance {
  /** The memory itself, not a copy. The buffer is detached when the memory grows or the instance is disposed of. */
  memory(): ArrayBuffer;
  /** What an import throws leaves the returned function unchanged. */
  exported(name: string): ExportedFunction;
  /** Explains what a call to an export has just thrown. */
  diagnose(error: unknown): Diagnosis;
  dispose(): void;
}

export interface Diagnosis {
  /** Null when the error came from an import. */
  trap: Trap | null;
  /** Function indices, innermost first. */
  frames: number[];
}

export type Trap = "unreachable" | "memory" | "table" | "division" | "overflow" | "stack";
