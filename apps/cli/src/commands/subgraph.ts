import type { BillLine } from "@sluice/chain";
import { Option, type Command } from "commander";
import { announce, YES_FLAG } from "../announce.ts";
import { deployWithBases } from "../author/graft-bases.ts";
import { progressLine } from "../author/version-status.ts";
import { waitForVersion } from "../author/wait-for-version.ts";
import { examples } from "../examples.ts";
import { print, table, withNotes } from "../output.ts";
import { addRemoteOptions, RestClient, route, type RemoteOptions } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";
import { addStatusAndWait, addWaitOptions, type WaitOptions } from "./subgraph-wait.ts";

interface Version {
  id: number;
  label: string;
  hash: string;
  state: "current" | "pending" | "kept" | "archived";
  tags: string[];
  createdAt: string;
  health: { state: string; cause: string | null } | null;
  waitingBecause: string | null;
  labelLeadsTo: { id: number; hash: string } | null;
}

interface Subgraph {
  name: string;
  currentVersion: Version | null;
  pendingVersion: Version | null;
}

type SwitchOptions = RemoteOptions & { switch?: string };

type DeployOptions = SwitchOptions &
  WaitOptions & { label?: string; historyBlocks?: number; wait?: boolean; withBases?: boolean };

const VERSION = "a label, a tag, a hash or id:<id>";

export function addSubgraph(program: Command): void {
  const group = program
    .command("subgraph")
    .description("manage names, versions and tags")
    .addHelpText("after", examples("sluice subgraph list", "sluice subgraph promote acme/tokens v2"));
  const command = (usage: string, description: string, example: string): Command =>
    addRemoteOptions(group.command(usage).description(description)).addHelpText(
      "after",
      examples(`sluice subgraph ${example}`),
    );
  const when = (): Option => new Option("--switch <when>", "when the version goes live").choices(["now", "synced"]);
  const send = (options: RemoteOptions, method: string, path: string, body?: unknown): Promise<Version> =>
    new RestClient(options).request(method, path, body);

  command("list", "list the names", "list --json").action(async (options: RemoteOptions) => {
    const subgraphs = await new RestClient(options).all<Subgraph>("/subgraphs");
    const rows = subgraphs.map(({ name, currentVersion: current, pendingVersion: pending }) => [
      name,
      current?.label ?? "",
      pending?.label ?? "",
      current?.hash ?? "",
    ]);
    print(options, subgraphs, table(["NAME", "CURRENT", "PENDING", "HASH"], rows));
  });

  command(
    "bill <name> [version]",
    "show what a version has asked of providers, by cause",
    "bill acme/tokens v2",
  ).action(async (name: string, version: string | undefined, options: RemoteOptions) => {
    const path = version ? route`/subgraphs/${name}/status?version=${version}` : route`/subgraphs/${name}/status`;
    const { providerBill } = await new RestClient(options).request<{ providerBill: BillLine[] }>("GET", path);
    const rows = providerBill.map(({ cause, method, calls, bytes }) => [cause, method, String(calls), String(bytes)]);
    const text = rows.length
      ? table(["CAUSE", "METHOD", "CALLS", "BYTES"], rows)
      : "No call to an EVM provider has been counted for it.";
    print(options, providerBill, text);
  });

  addStatusAndWait(command);

  const deploy = command(
    "deploy <name> <hash>",
    "deploy by hash alone; the files come from the server's upstream IPFS",
    "deploy acme/tokens QmXy... --wait",
  ).option("--wait", "wait until it is synced and healthy, and fail if it fails");
  addWaitOptions(deploy)
    .option("--with-bases", "for a graft: first index each of its bases up to the block that the next needs")
    .option("--label <label>", "the version's label")
    .option("--history-blocks <count>", "how many blocks of history to keep", wholeNumber)
    .addOption(when())
    .action(async (name: string, hash: string, options: DeployOptions) => {
      const body = { hash, label: options.label, historyBlocks: options.historyBlocks, switch: options.switch };
      const client = new RestClient(options);
      const send = (): Promise<{ label: string; current: boolean; notices: string[] }> =>
        client.request("POST", route`/subgraphs/${name}/deploy`, body);
      const deployed = await (options.withBases ? deployWithBases(client, name, hash, send) : send());
      print(options, deployed, withNotes(goingLive(name, deployed.label, deployed.current), deployed.notices));
      if (!options.wait) return;
      const status = await waitForVersion(client, { name, version: hash }, options);
      console.error(`${name}@${deployed.label}: ${progressLine(status)}`);
    });

  command("versions <name>", "list a subgraph's versions, newest first", "versions acme/tokens").action(
    async (name: string, options: RemoteOptions) => {
      const versions = await new RestClient(options).all<Version>(route`/subgraphs/${name}/versions`);
      const rows = versions.map(({ id, label, state, tags, hash, createdAt, health }) => [
        label,
        state,
        tags.join(","),
        hash,
        createdAt,
        health?.state ?? "",
        String(id),
      ]);
      const notes = versions.flatMap((version) => notesOn(name, version));
      print(
        options,
        versions,
        withNotes(table(["LABEL", "STATE", "TAGS", "HASH", "CREATED", "HEALTH", "ID"], rows), notes),
      );
    },
  );

  command(
    "promote <name> <version>",
    `make a version (${VERSION}) the current one`,
    "promote acme/tokens v2 --switch synced",
  )
    .addOption(when())
    .action(async (name: string, which: string, options: SwitchOptions) => {
      const version = await send(options, "POST", route`/subgraphs/${name}/versions/${which}/promote`, {
        switch: options.switch,
      });
      print(
        options,
        version,
        withNotes(goingLive(name, version.label, version.state === "current"), notesOn(name, version)),
      );
    });

  command(
    "rollback <name>",
    "go back to the earlier version that served last and has not failed",
    "rollback acme/tokens",
  )
    .addOption(when())
    .action(async (name: string, options: SwitchOptions) => {
      const version = await send(options, "POST", route`/subgraphs/${name}/rollback`, { switch: options.switch });
      print(
        options,
        version,
        withNotes(goingLive(name, version.label, version.state === "current"), notesOn(name, version)),
      );
    });

  command("archive <name> <version>", "stop indexing and serving a version", "archive acme/tokens v1").action(
    async (name: string, which: string, options: RemoteOptions) => {
      const version = await send(options, "POST", route`/subgraphs/${name}/versions/${which}/archive`);
      print(options, version, `Archived ${version.label} of ${name}.`);
    },
  );

  command(
    "tag <name> <tag> <version>",
    "create a tag or move it; <name>@<tag> then leads to the version",
    "tag acme/tokens staging v3",
  ).action(async (name: string, tag: string, which: string, options: RemoteOptions) => {
    const version = await send(options, "PUT", route`/subgraphs/${name}/tags/${tag}`, { version: which });
    print(options, version, `${name}@${tag} leads to ${version.label}.`);
  });

  command("untag <name> <tag>", "remove a tag", "untag acme/tokens staging").action(
    async (name: string, tag: string, options: RemoteOptions) => {
      print(options, await send(options, "DELETE", route`/subgraphs/${name}/tags/${tag}`), `Removed ${name}@${tag}.`);
    },
  );

  command("remove <name>", "remove a name; its data is dropped after the grace period", "remove acme/tokens")
    .option(...YES_FLAG)
    .action(async (name: string, options: RemoteOptions & { yes?: boolean }) => {
      const dependents = await new RestClient(options).request<Record<string, string[]>>(
        "GET",
        route`/subgraphs/${name}/dependents`,
      );
      const readers = Object.entries(dependents).flatMap(([kind, names]) =>
        names.length > 0 ? `the ${kind} ${names.join(", ")}` : [],
      );
      if (readers.length > 0) await announce(`These read ${name}, and lose its data: ${readers.join("; ")}.`, options);
      await send(options, "DELETE", route`/subgraphs/${name}`);
      print(options, { name, removed: true }, `Removed ${name}.`);
    });
}

function goingLive(name: string, label: string, current: boolean): string {
  return current
    ? `${label} is the current version of ${name}.`
    : `${label} becomes the current version of ${name} once it has synced.`;
}

/** What a version's row does not show: why it failed or waits, and where its label leads if not to itself. */
function notesOn(name: string, { id, label, health, waitingBecause, labelLeadsTo }: Version): string[] {
  const notes = [];
  if (health && ["failed", "stalled", "unhealthy"].includes(health.state))
    notes.push(`${label} ${health.state}: ${health.cause}`);
  else if (waitingBecause) notes.push(`${label} is pending: ${waitingBecause}`);
  if (labelLeadsTo)
    notes.push(`${name}@${label} leads to id:${labelLeadsTo.id} (${labelLeadsTo.hash}), not to id:${id}`);
  return notes;
}
