use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use wasmtime::{InstancePre, Linker, Module, Val, ValType};

use crate::engine::engine;
use crate::instance::{NativeInstance, StoreData, call_import};
use crate::to_js_error;

#[napi]
pub struct NativeModule {
    linked: InstancePre<StoreData>,
}

#[napi]
impl NativeModule {
    #[napi(factory, catch_unwind)]
    pub fn compile(wasm: &[u8]) -> napi::Result<Self> {
        let module = Module::from_binary(engine()?, wasm);
        module.and_then(link).map_err(to_js_error)
    }

    /// `code` is machine code, and is run unchecked: pass only what `serialize` gave.
    #[napi(factory, catch_unwind)]
    pub fn deserialize(code: &[u8]) -> napi::Result<Self> {
        // SAFETY: the one caller, the module cache, reads `code` from a folder that only this user
        // can write, and has verified the checksum that it stored with the output of `serialize`.
        let module = unsafe { Module::deserialize(engine()?, code) };
        module.and_then(link).map_err(to_js_error)
    }

    #[napi(catch_unwind)]
    pub fn serialize(&self) -> napi::Result<Buffer> {
        let code = self.linked.module().serialize();
        code.map(Buffer::from).map_err(to_js_error)
    }

    #[napi(catch_unwind)]
    pub fn instantiate(&self, memory_bytes: i64, table_elements: u32) -> napi::Result<NativeInstance> {
        NativeInstance::new(&self.linked, memory_bytes as usize, table_elements as usize).map_err(to_js_error)
    }
}

/// Each import calls the dispatch function with its own position.
fn link(module: Module) -> wasmtime::Result<NativeModule> {
    let mut linker = Linker::new(module.engine());
    linker.allow_shadowing(true);
    for (index, import) in (0..).zip(module.imports()) {
        let Some(ty) = import.ty().func().cloned() else {
            return Err(wasmtime::Error::msg("only functions can be imported"));
        };
        let zero = ty.results().next().as_ref().and_then(ValType::default_value);
        let (from, name) = (import.module(), import.name());
        linker.func_new(from, name, ty, move |mut caller, params, results: &mut [Val]| {
            let result = results.first_mut().zip(zero).map(|(slot, zero)| {
                *slot = zero;
                slot
            });
            call_import(&mut caller, index, params, result)
        })?;
    }
    let linked = linker.instantiate_pre(&module)?;
    Ok(NativeModule { linked })
}
