// Reading a module's code takes a fraction of the time of rewriting it, and for most modules tells as much.
import { ModuleReader } from "./binary.ts";
import { skipImmediates } from "./instructions.ts";
import { type ParsedModule, readValueType, Section } from "./parse-module.ts";

/** Rewriting makes code at most 25 times as long, and a function may have 7,654,321 bytes. */
const MAX_MODULE_BYTES = 256 * 1024;
/** Rewriting adds a few locals, and a function may have 50,000, with up to 1,000 parameters. */
const MAX_LOCALS = 48_000;

/**
 * Refuses code that rewriting would refuse. It gives `unsure` for a module so large that only rewriting shows whether
 * the result is within WebAssembly's limits.
 */
export function checkCode({ sections }: ParsedModule): "fits" | "unsure" {
  if (sections.values().reduce((sum, { length }) => sum + length, 0) > MAX_MODULE_BYTES) return "unsure";
  const code = new ModuleReader(sections.get(Section.code) ?? new Uint8Array());
  const localCounts = code.vector(() => checkBody(new ModuleReader(code.sized())));
  return localCounts.every((count) => count <= MAX_LOCALS) ? "fits" : "unsure";
}

/** Gives the number of its locals. */
function checkBody(body: ModuleReader): number {
  let locals = 0;
  for (let left = body.unsigned(); left > 0; left--) {
    locals += body.unsigned();
    readValueType(body);
  }
  while (!body.done) skipImmediates(body.byte(), body);
  return locals;
}
