import { createInterface } from "node:readline/promises";
import { CommandError } from "./exit.ts";
import { printable } from "./output.ts";

export const YES_FLAG = ["-y, --yes", "do not ask when it also affects something else"] as const;

/** Says what else a command affects, before it does. Only a person at a terminal is asked, so that scripts go on. */
export async function announce(consequence: string, { yes }: { yes?: boolean }): Promise<void> {
  console.error(printable(consequence));
  if (yes || !process.stdin.isTTY || !process.stderr.isTTY) return;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D reject the question.
  const answer = await terminal.question("Go on? [y/N] ").catch(() => "");
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new CommandError("Nothing was changed.");
}
