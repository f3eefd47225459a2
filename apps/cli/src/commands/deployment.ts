import type { Command } from "commander";
import { announce, YES_FLAG } from "../announce.ts";
import { examples } from "../examples.ts";
import { CommandError } from "../exit.ts";
import { followOperation, type OperationStatus } from "../follow-operation.ts";
import { print, table, withNotes } from "../output.ts";
import { addRemoteOptions, RestClient, route, type RemoteOptions } from "../rest-client.ts";
import { wholeNumber } from "../whole-number.ts";
import { addMove } from "./move.ts";

interface Deployment {
  id: number;
  hash: string;
  network: string;
  shard: string;
  unusedSince: string | null;
  health: { state: string; cause: string | null };
  subgraphs: string[];
}

type ChangeOptions = RemoteOptions & { yes?: boolean };
type WaitOptions = ChangeOptions & { wait: boolean };

const SWITCHES = {
  pause: ["stop indexing; queries are still answered", "Paused"],
  resume: ["go on indexing", "Resumed"],
  restart: ["start indexing anew from the head, which retries a failed block", "Restarted"],
};

export function addDeployment(program: Command): void {
  const group = program
    .command("deployment")
    .description("pause, rewind, prune, move and remove deployments")
    .addHelpText(
      "after",
      "\nA deployment is named by its hash, by a subgraph's name, or by <name>@<tag, label or hash>.",
    )
    .addHelpText("after", examples("sluice deployment list", "sluice deployment rewind acme/tokens 19000000"));
  const command = (usage: string, description: string, example: string): Command =>
    addRemoteOptions(group.command(usage).description(description)).addHelpText(
      "after",
      examples(`sluice deployment ${example}`),
    );
  const change = (...given: Parameters<typeof command>): Command => command(...given).option(...YES_FLAG);

  command("list", "list the deployments", "list --json").action(async (options: RemoteOptions) => {
    const deployments = await new RestClient(options).all<Deployment>("/deployments");
    const rows = deployments.map((each) => [
      String(each.id),
      each.hash,
      each.network,
      each.shard,
      stateOf(each),
      each.subgraphs.join(","),
    ]);
    const troubled = deployments.filter((each) => ["failed", "stalled", "unhealthy"].includes(stateOf(each)));
    const notes = troubled.map(({ id, health }) => `${id} ${health.state}: ${health.cause}`);
    print(
      options,
      deployments,
      withNotes(table(["ID", "HASH", "NETWORK", "SHARD", "STATE", "SUBGRAPHS"], rows), notes),
    );
  });

  for (const [verb, [description = "", done]] of Object.entries(SWITCHES)) {
    change(`${verb} <deployment>`, description, `${verb} acme/tokens`).action(
      async (name: string, options: ChangeOptions) => {
        const { client, path } = await locate(options, name);
        const deployment = await client.request<Deployment>("POST", `${path}/${verb}`);
        print(options, deployment, `${done} ${deployment.hash}.`);
      },
    );
  }

  change("rewind <deployment>", "undo the blocks after one, and index them again", "rewind acme/tokens 19000000")
    .argument("<block>", "the last block to keep, or `start`", (text) =>
      text.toLowerCase() === "start" ? "start" : wholeNumber(text),
    )
    .option("--no-wait", "return once it has begun")
    .action((name: string, block: number | "start", options: WaitOptions) =>
      operate(options, name, "rewind", { block }),
    );

  change(
    "prune <deployment>",
    "remove old versions of entities, and keep the history that short",
    "prune acme/tokens 10000",
  )
    .argument("<blocks>", "how many blocks of history to keep", wholeNumber)
    .option("--once", "let the history grow again afterwards")
    .option("--no-wait", "return once it has begun")
    .action((name: string, historyBlocks: number, options: WaitOptions & { once?: boolean }) =>
      operate(options, name, "prune", { historyBlocks, once: options.once }),
    );

  change("remove <deployment>", "drop an unused deployment's data now", "remove QmXy...").action(
    async (name: string, options: ChangeOptions) => {
      const { client, path, hash } = await locate(options, name);
      await client.request("DELETE", path);
      print(options, { hash, removed: true }, `Removed ${hash}.`);
    },
  );

  addMove(group);
}

async function operate(options: WaitOptions, name: string, kind: string, body: unknown): Promise<void> {
  const { client, path, hash } = await locate(options, name);
  let operation = await client.request<OperationStatus>("POST", `${path}/${kind}`, body);
  const status = `${path}/operations/${operation.id}`;
  if (options.wait) operation = await followOperation(operation, () => client.request<OperationStatus>("GET", status));
  print(options, operation, `The ${kind} of ${hash} ${options.wait ? "is done" : "has begun"}.`);
}

/** Finds the deployment that a command is about to change, and says so if several subgraphs share it. */
async function locate(
  options: ChangeOptions,
  text: string,
): Promise<{ client: RestClient; hash: string; path: string }> {
  const client = new RestClient(options);
  const hash = await hashOf(client, text.trim());
  const path = route`/deployments/${hash}`;
  const { subgraphs } = await client.request<Deployment>("GET", path);
  if (subgraphs.length > 1)
    await announce(`This affects each subgraph that shares ${hash}: ${subgraphs.join(", ")}.`, options);
  return { client, hash, path };
}

/** The hash that a hash, a name or `<name>@<tag, label or hash>` stands for. */
async function hashOf(client: RestClient, text: string): Promise<string> {
  if (/^(Qm[a-z\d]{44}|baf[a-z\d]{50,})$/i.test(text)) return text;
  const [, name = "", version] = /^([^@]*)(?:@(.*))?$/s.exec(text) ?? [];
  const versions = await client.all<{ hash: string; label: string; tags: string[]; state: string }>(
    route`/subgraphs/${name}/versions`,
  );
  const found = version
    ? (versions.find(({ tags }) => tags.includes(version)) ??
      versions.find(({ label, state }) => label === version && state !== "archived") ??
      versions.find(({ label, hash }) => label === version || hash === version))
    : versions.find(({ state }) => state === "current");
  if (!found) throw new CommandError(`${name} has no ${version ? `version or tag ${version}` : "current version"}.`);
  return found.hash;
}

/** The dashboard's word for it. `unused` says why such a deployment is paused. */
function stateOf({ unusedSince, health: { state } }: Deployment): string {
  return unusedSince && state !== "failed" ? "unused" : state;
}
