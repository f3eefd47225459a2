#!/usr/bin/env node
import { enableCompileCache } from "node:module";
import { CommanderError } from "commander";

const LINGER_MS = 500;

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
// `process.exit()` can deadlock with a V8 compiler thread that is still at work (nodejs/node#54918), so the process
// ends by itself where it can. The exit is only for one that a stray timer or socket keeps alive, once it is idle.
process.stdout.write("", () => setTimeout(() => process.exit(), LINGER_MS).unref());
