import createWabt from "wabt";

const wabt = await createWabt();

export function assemble(text: string): Uint8Array {
  const module = wabt.parseWat("test.wat", text, { simd: true, threads: true, exceptions: true, tail_call: true });
  return module.toBinary({ write_debug_names: true }).buffer;
}

/**
 * The least that is a mapping, around the body of its handler `handle`. `$report` passes a number to the test as the
 * line of an abort. `$log` takes a level and a string.
 */
export const mappingWith = (body, { fields = "", memory = "1", allocate = "(i32.const 4096)", start = "" } = {}) =>
  assemble(`(module
    (import "env" "abort" (func $abort (param i32 i32 i32 i32)))
    (import "index" "log.log" (func $log (param i32 i32)))
    ${fields}
    (memory (export "memory") ${memory})
    (func $allocate (export "allocate") (param i32) (result i32) ${allocate})
    (func (export "id_of_type") (param i32) (result i32) (local.get 0))
    (func (export "_start") ${start})
    (func $report (param i32) (call $abort (i32.const 0) (i32.const 16) (local.get 0) (i32.const 0)))
    (func $handle (export "handle") (param $argument i32) (local $i i32) ${body}))`);
