use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::rc::Rc;

use napi::bindgen_prelude::Unknown;
use napi::{Env, Error, JsValue, Status};
use napi_derive::napi;
use wasmtime::{
    AsContextMut, Caller, Func, Instance, InstancePre, Memory, Store, StoreContextMut, StoreLimits, StoreLimitsBuilder,
    Trap, UpdateDeadline, Val, WasmBacktrace,
};

use crate::js::{Dispatch, MemoryView, is_exception_pending};

/// The index with which the dispatch function learns that an epoch has passed.
const INTERRUPT: i32 = -1;
const MAX_FRAMES: usize = 48;

/// An import may call back into its instance, whose store is then borrowed. It goes through the caller.
type ActiveCaller = Rc<Cell<Option<NonNull<Caller<'static, StoreData>>>>>;

pub struct StoreData {
    limits: StoreLimits,
    /// Set only while an export runs.
    dispatch: Option<Dispatch>,
    active: ActiveCaller,
    memory: Option<Memory>,
    view: Option<MemoryView>,
}

#[napi(object)]
#[derive(Default)]
pub struct Failure {
    /// The name of wasmtime's trap code, if the failure was a trap.
    pub trap: Option<String>,
    pub frames: Vec<u32>,
}

#[napi]
pub struct NativeInstance {
    /// Shared with the memory's ArrayBuffer, which may be collected later than this object.
    store: Rc<RefCell<Option<Store<StoreData>>>>,
    active: ActiveCaller,
    instance: Instance,
    /// With their numbers of parameters and results.
    exports: RefCell<Vec<(Func, usize, usize)>>,
    failure: RefCell<Failure>,
}

impl NativeInstance {
    pub fn new(module: &InstancePre<StoreData>, memory: usize, tables: usize) -> wasmtime::Result<Self> {
        let active = ActiveCaller::default();
        let data = StoreData {
            limits: StoreLimitsBuilder::new()
                .memory_size(memory)
                .table_elements(tables)
                .build(),
            dispatch: None,
            active: active.clone(),
            memory: None,
            view: None,
        };
        let mut store = Store::new(module.module().engine(), data);
        store.limiter(|data| &mut data.limits);
        store.epoch_deadline_callback(|context| {
            dispatch_of(context.data())?
                .call(INTERRUPT, &[], None)
                .map_err(import_error)?;
            Ok(UpdateDeadline::Continue(1))
        });
        let instance = module.instantiate(&mut store)?;
        store.data_mut().memory = instance.get_memory(&mut store, "memory");
        Ok(Self {
            store: Rc::new(RefCell::new(Some(store))),
            active,
            instance,
            exports: RefCell::default(),
            failure: RefCell::default(),
        })
    }

    fn with_store<T>(&self, work: impl FnOnce(StoreContextMut<StoreData>) -> napi::Result<T>) -> napi::Result<T> {
        if let Some(mut caller) = self.active.take() {
            // SAFETY: `call_import` set the pointer, is further up this thread's stack, and does not
            // touch its caller until it has cleared it. Taking the pointer makes this borrow the only one.
            let outcome = work(unsafe { caller.as_mut() }.as_context_mut());
            self.active.set(Some(caller));
            return outcome;
        }
        let mut store = self.store.try_borrow_mut().map_err(|_| refusal("is running"))?;
        work(
            store
                .as_mut()
                .ok_or_else(|| refusal("was disposed of"))?
                .as_context_mut(),
        )
    }
}

#[napi]
impl NativeInstance {
    /// Gives the number by which `call` knows an export.
    #[napi(catch_unwind)]
    pub fn resolve(&self, name: String) -> napi::Result<u32> {
        self.with_store(|mut context| {
            let function = self.instance.get_func(&mut context, &name);
            let function = function.ok_or_else(|| refusal(&format!("has no function `{name}`")))?;
            let ty = function.ty(&context);
            let mut exports = self.exports.borrow_mut();
            exports.push((function, ty.params().len(), ty.results().len()));
            Ok(exports.len() as u32 - 1)
        })
    }

    #[napi(catch_unwind)]
    pub fn call(&self, env: &Env, dispatch: Unknown, export: u32, a: i32, b: i32) -> napi::Result<i32> {
        let (function, params, results) = self.exports.borrow()[export as usize];
        let dispatch = Dispatch {
            env: env.raw(),
            function: dispatch.raw(),
        };
        self.with_store(|mut context| {
            let outer = context.data_mut().dispatch.replace(dispatch);
            if outer.is_none() {
                context.set_epoch_deadline(1);
            }
            let (args, mut result) = ([Val::I32(a), Val::I32(b)], [Val::I32(0)]);
            let outcome = function.call(&mut context, &args[..params], &mut result[..results]);
            context.data_mut().dispatch = outer;
            let Err(error) = outcome else {
                detach_if_grown(context, dispatch)?;
                return Ok(result[0].i32().unwrap_or(0));
            };
            self.failure.replace(describe(&error));
            // An import's exception is still pending, and napi-rs must not throw over it.
            Err(if is_exception_pending(dispatch.env) {
                Error::from_status(Status::PendingException)
            } else {
                crate::to_js_error(error)
            })
        })
    }

    /// Why the last call failed.
    #[napi(catch_unwind)]
    pub fn take_failure(&self) -> Failure {
        self.failure.take()
    }

    /// Detaches the buffer that it gave before.
    #[napi(catch_unwind)]
    pub fn memory<'env>(&self, env: &'env Env) -> napi::Result<Unknown<'env>> {
        self.with_store(|mut context| {
            let memory = context.data().memory.ok_or_else(|| refusal("has no memory"))?;
            detach(context.data_mut(), env.raw())?;
            let (data, length) = (memory.data_ptr(&context), memory.data_size(&context));
            // SAFETY: the memory neither moves nor shrinks while its store lives. The view shares the
            // store, and `dispose`, which alone drops it early, detaches the view first. Rust never
            // borrows these bytes, and the memory belongs to this thread.
            let (view, buffer) = unsafe { MemoryView::new(env.raw(), data, length, self.store.clone()) }?;
            context.data_mut().view = Some(view);
            // SAFETY: `buffer` is a handle of this call's scope.
            Ok(unsafe { Unknown::from_raw_unchecked(env.raw(), buffer) })
        })
    }

    /// Frees the memory now.
    #[napi(catch_unwind)]
    pub fn dispose(&self, env: &Env) -> napi::Result<()> {
        let mut slot = self.store.try_borrow_mut().map_err(|_| refusal("is running"))?;
        let Some(mut store) = slot.take() else { return Ok(()) };
        let detached = detach(store.data_mut(), env.raw());
        if detached.is_err() {
            // JavaScript may still reach the memory, so leaking it is the only safe course.
            std::mem::forget(store);
        }
        detached
    }
}

pub fn call_import(
    caller: &mut Caller<'_, StoreData>,
    index: i32,
    params: &[Val],
    result: Option<&mut Val>,
) -> wasmtime::Result<()> {
    let dispatch = dispatch_of(caller.data())?;
    detach_if_grown(caller.as_context_mut(), dispatch).map_err(import_error)?;
    let active = ClearOnDrop(caller.data().active.clone());
    active.0.set(Some(NonNull::from(caller).cast()));
    dispatch.call(index, params, result).map_err(import_error)
}

/// The pointer must not outlive the import, even through a panic.
struct ClearOnDrop(ActiveCaller);

impl Drop for ClearOnDrop {
    fn drop(&mut self) {
        self.0.set(None);
    }
}

fn detach_if_grown(mut context: StoreContextMut<StoreData>, dispatch: Dispatch) -> napi::Result<()> {
    let StoreData {
        memory: Some(memory),
        view: Some(view),
        ..
    } = context.data()
    else {
        return Ok(());
    };
    if memory.data_size(&context) == view.length {
        return Ok(());
    }
    detach(context.data_mut(), dispatch.env)
}

fn detach(data: &mut StoreData, env: napi::sys::napi_env) -> napi::Result<()> {
    data.view.take().map_or(Ok(()), |view| view.detach(env))
}

fn dispatch_of(data: &StoreData) -> wasmtime::Result<Dispatch> {
    data.dispatch
        .ok_or_else(|| wasmtime::Error::msg("an import was called outside an export"))
}

fn describe(error: &wasmtime::Error) -> Failure {
    let frames = error
        .downcast_ref::<WasmBacktrace>()
        .map_or(&[][..], WasmBacktrace::frames);
    Failure {
        trap: error.downcast_ref::<Trap>().map(|trap| format!("{trap:?}")),
        frames: frames.iter().take(MAX_FRAMES).map(|frame| frame.func_index()).collect(),
    }
}

fn import_error(error: Error) -> wasmtime::Error {
    wasmtime::Error::msg(format!("an import failed: {error}"))
}

fn refusal(state: &str) -> Error {
    Error::from_reason(format!("the wasmtime instance {state}"))
}
