#!/usr/bin/env node
import { enableCompileCache } from "node:module";
import { CommanderError } from "commander";

// Most of a start goes into compiling dependencies. The cache serves only what is imported after this line.
enableCompileCache();
const { EXIT, explain } = await import("./exit.ts");
const { createProgram } = await import("./program.ts");

// A reader such as `head` may close the pipe before the output ends.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
  } else {
    const { code, text } = explain(error);
    console.error(`sluice: ${text}`);
    process.exitCode = code;
  }
}
// A stray timer or socket must not keep a finished command alive.
process.stdout.write("", () => process.exit());
