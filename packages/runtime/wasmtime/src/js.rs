//! The calls into JavaScript that napi-rs would make slower or less exact.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::rc::Rc;

use napi::{check_status, sys};
use wasmtime::Val;

/// The JavaScript function that runs an import: `(index, a, b, c, d) => result`.
/// It is valid only on its thread, until the native call that received it returns.
#[derive(Clone, Copy)]
pub struct Dispatch {
    pub env: sys::napi_env,
    pub function: sys::napi_value,
}

impl Dispatch {
    /// `result` comes in with the type that is wanted. What JavaScript throws stays pending, so
    /// that it reaches the caller of the export as the very same object.
    pub fn call(self, index: i32, params: &[Val], result: Option<&mut Val>) -> napi::Result<()> {
        let mut scope = null_mut();
        // SAFETY: `env` is this thread's. Without a scope, a long handler would pile up handles.
        check_status!(unsafe { sys::napi_open_handle_scope(self.env, &mut scope) })?;
        let outcome = self.call_in_scope(index, params, result);
        // SAFETY: `scope` is the innermost one, and no handle made in it is kept.
        check_status!(unsafe { sys::napi_close_handle_scope(self.env, scope) })?;
        outcome
    }

    fn call_in_scope(self, index: i32, params: &[Val], result: Option<&mut Val>) -> napi::Result<()> {
        let Self { env, function } = self;
        let mut args = [null_mut(); 5];
        let numbers = std::iter::once(index).chain(params.iter().filter_map(Val::i32));
        let mut count = 0;
        for (arg, number) in args.iter_mut().zip(numbers) {
            // SAFETY: `env` is this thread's, and `arg` is a place for one handle.
            check_status!(unsafe { sys::napi_create_int32(env, number, arg) })?;
            count += 1;
        }
        let mut value = null_mut();
        // SAFETY: `function` is a live handle, and so are the first `count` of `args`.
        check_status!(unsafe { sys::napi_call_function(env, function, function, count, args.as_ptr(), &mut value) })?;
        // SAFETY: `value` is a handle of the open scope. Node-API checks its type before writing.
        check_status!(unsafe {
            match result {
                Some(Val::I32(out)) => sys::napi_get_value_int32(env, value, out),
                Some(Val::I64(out)) => sys::napi_get_value_bigint_int64(env, value, out, &mut false),
                Some(Val::F64(bits)) => sys::napi_get_value_double(env, value, (&raw mut *bits).cast()),
                _ => sys::Status::napi_ok,
            }
        })
    }
}

/// An ArrayBuffer over a guest's memory. The reference is weak: JavaScript decides how long it lives.
pub struct MemoryView {
    reference: sys::napi_ref,
    pub length: usize,
}

impl MemoryView {
    /// # Safety
    /// The `length` bytes at `data` must stay valid until `owner` is dropped or the view is detached.
    pub unsafe fn new<T>(
        env: sys::napi_env,
        data: *mut u8,
        length: usize,
        owner: Rc<T>,
    ) -> napi::Result<(Self, sys::napi_value)> {
        unsafe extern "C" fn release<T>(_: sys::napi_env, _: *mut c_void, owner: *mut c_void) {
            // SAFETY: `owner` came from `Rc::into_raw` below. Node finalises once, on the same thread.
            drop(unsafe { Rc::from_raw(owner.cast::<T>()) });
        }
        let owner = Rc::into_raw(owner).cast_mut().cast();
        let (mut buffer, mut reference) = (null_mut(), null_mut());
        // SAFETY: the buffer keeps `owner` alive, and the caller vouches for the bytes meanwhile.
        check_status!(unsafe {
            let release = Some(release::<T> as _);
            sys::napi_create_external_arraybuffer(env, data.cast(), length, release, owner, &mut buffer)
        })?;
        // SAFETY: `buffer` is a live handle.
        check_status!(unsafe { sys::napi_create_reference(env, buffer, 0, &mut reference) })?;
        Ok((Self { reference, length }, buffer))
    }

    /// Once this has succeeded, JavaScript cannot reach the bytes.
    pub fn detach(self, env: sys::napi_env) -> napi::Result<()> {
        let mut buffer = null_mut();
        // SAFETY: the reference was made in `env`, and only this method, which consumes it, deletes it.
        unsafe {
            check_status!(sys::napi_get_reference_value(env, self.reference, &mut buffer))?;
            if !buffer.is_null() {
                check_status!(sys::napi_detach_arraybuffer(env, buffer))?;
            }
            check_status!(sys::napi_delete_reference(env, self.reference))
        }
    }
}

pub fn is_exception_pending(env: sys::napi_env) -> bool {
    let mut pending = false;
    // SAFETY: `env` is this thread's, and `pending` is a place for the answer.
    unsafe { sys::napi_is_exception_pending(env, &mut pending) };
    pending
}
