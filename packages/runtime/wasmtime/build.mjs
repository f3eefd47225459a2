// Builds the addon and puts it where src/engine/wasmtime.ts looks for it.
import { spawnSync } from "node:child_process";
import { copyFileSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";

const crate = import.meta.dirname;
const { error, status } = spawnSync("cargo", ["build", "--release"], { cwd: crate, stdio: "inherit" });
if (error) console.error("Building the wasmtime engine needs Rust, and `cargo` was not found. See https://rustup.rs.");
if (status !== 0) process.exit(status ?? 1);

const library = process.platform === "darwin" ? "libsluice_wasmtime.dylib" : "libsluice_wasmtime.so";
const addon = join(crate, "sluice-wasmtime.node");
// A running process has the old file mapped, so it is replaced and not written over.
copyFileSync(resolve(crate, process.env.CARGO_TARGET_DIR ?? "target", "release", library), `${addon}.new`);
renameSync(`${addon}.new`, addon);
console.log("Built the wasmtime engine. Select it with WASM_ENGINE=wasmtime.");
