use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;
use std::time::Duration;

use napi_derive::napi;
use wasmtime::{Config, Engine, OptLevel, Strategy};

/// graph-node's limit.
const STACK_BYTES: usize = 512 * 1024;
const EPOCH: Duration = Duration::from_millis(100);

static ENGINE: LazyLock<Result<Engine, String>> = LazyLock::new(|| start().map_err(|error| format!("{error:#}")));

/// One engine, and one thread that advances its epoch, serve every thread of the process.
pub fn engine() -> napi::Result<&'static Engine> {
    ENGINE.as_ref().map_err(napi::Error::from_reason)
}

fn start() -> wasmtime::Result<Engine> {
    let mut config = Config::new();
    config
        .strategy(Strategy::Cranelift)
        .cranelift_opt_level(OptLevel::Speed)
        .cranelift_nan_canonicalization(true)
        .epoch_interruption(true)
        .max_wasm_stack(STACK_BYTES)
        // JavaScript holds views of the memory, so its address must never change.
        .memory_may_move(false);
    let engine = Engine::new(&config)?;
    let ticking = engine.clone();
    std::thread::Builder::new()
        .name("wasmtime-epoch".into())
        .spawn(move || {
            loop {
                std::thread::sleep(EPOCH);
                ticking.increment_epoch();
            }
        })?;
    Ok(engine)
}

/// Differs whenever compiled code would: with wasmtime's version, its settings and the processor.
#[napi(catch_unwind)]
pub fn engine_version() -> napi::Result<String> {
    let mut hasher = DefaultHasher::new();
    engine()?.precompile_compatibility_hash().hash(&mut hasher);
    Ok(format!("{:016x}", hasher.finish()))
}
