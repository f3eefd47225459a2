import type { Command } from "commander";
import { formatStatus, progressLine } from "../author/version-status.ts";
import { readStatus, waitForVersion } from "../author/wait-for-version.ts";
import { print } from "../output.ts";
import { parseReference, RestClient, type RemoteOptions } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";

export interface WaitOptions extends RemoteOptions {
  timeout?: number;
  allowErrors?: boolean;
}

export function addWaitOptions(command: Command): Command {
  return command
    .option("--timeout <seconds>", "fail if the wait takes longer", wholeNumber)
    .option("--allow-errors", "let handlers pass that were skipped under nonFatalErrors");
}

/** `command` makes a subcommand of `sluice subgraph`. */
export function addStatusAndWait(command: (usage: string, description: string, example: string) => Command): void {
  command(
    "status <subgraph>",
    "show the health and progress of <name>@<version>, or of a name's newest version",
    "status acme/tokens@v2",
  ).action(async (reference: string, options: RemoteOptions) => {
    const status = await readStatus(new RestClient(options), parseReference(reference));
    print(options, status, formatStatus(status));
  });

  const wait = command(
    "wait <subgraph>",
    "wait until <name>@<version>, or a name's newest version, is synced and healthy; fail if it fails",
    "wait acme/tokens --timeout 600",
  );
  addWaitOptions(wait)
    .option("--block <number>", "wait only until it has indexed this block", wholeNumber)
    .action(async (reference: string, options: WaitOptions & { block?: number }) => {
      const status = await waitForVersion(new RestClient(options), parseReference(reference), options);
      print(options, status, `${reference}: ${progressLine(status)}`);
    });
}
