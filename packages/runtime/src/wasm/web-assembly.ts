/** The part of the WebAssembly API that is used here. TypeScript declares it only along with the whole DOM. */
interface WebAssemblyApi {
  validate(wasm: Uint8Array): boolean;
  Module: { new (wasm: Uint8Array): object; imports(module: object): { module: string; name: string }[] };
  Instance: new (module: object, imports: object) => { exports: Record<string, unknown> };
  RuntimeError: new () => Error;
}

export const WebAssembly: WebAssemblyApi = Reflect.get(globalThis as object, "WebAssembly");
