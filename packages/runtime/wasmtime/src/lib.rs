//! Wasmtime behind the engine interface of `src/engine/engine.ts`. Host functions stay in TypeScript.

mod engine;
mod instance;
mod js;
mod module;

pub use engine::engine_version;
pub use instance::NativeInstance;
pub use module::NativeModule;

fn to_js_error(error: wasmtime::Error) -> napi::Error {
    napi::Error::from_reason(format!("{error:#}"))
}
