#!/usr/bin/env node
import { CommanderError } from "commander";
import { EXIT, explain } from "./exit.ts";
import { createProgram } from "./program.ts";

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
