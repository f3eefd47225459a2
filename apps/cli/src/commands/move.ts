import type { Deployment, Moves } from "@sluice/control";
import type { Command } from "commander";
import { examples } from "../examples.ts";
import { CommandError } from "../exit.ts";
import { followOperation } from "../follow-operation.ts";
import { withInstallation } from "../installation.ts";
import { print } from "../output.ts";

interface MoveOptions {
  tenant?: string;
  cancel?: boolean;
  wait: boolean;
  json?: boolean;
}

/** Shards are the operator's, so this command reads the settings and the database, not a tenant's routes. */
export function addMove(group: Command): void {
  group
    .command("move")
    .description("copy a deployment to another shard while it serves, then switch (operators only)")
    .argument("<deployment>", "its id, its hash, or the name whose current version it is")
    .argument("<shard>", "where to")
    .option("--tenant <slug>", "whose, if several tenants have that hash or name")
    .option("--cancel", "call off the move to that shard")
    .option("--no-wait", "return once it has begun")
    .option("--json", "print the result as JSON")
    .addHelpText(
      "after",
      examples("sluice deployment move 42 large", "sluice deployment move acme/tokens large --tenant acme"),
    )
    .action((name: string, shard: string, options: MoveOptions) =>
      withInstallation(({ control }) => move(control.moves, name.trim(), shard, options)),
    );
}

async function move(moves: Moves, name: string, shard: string, options: MoveOptions): Promise<void> {
  const deployment = await findDeployment(moves, name, options.tenant);
  const underWay = await moves.underWay(deployment.id, shard);
  if (options.cancel) {
    if (!underWay) throw new CommandError(`Deployment ${deployment.id} is not being moved to ${shard}.`);
    const operation = await moves.cancelLatest(deployment.id);
    return print(options, operation, `The move of deployment ${deployment.id} is ${operation.state}.`);
  }
  let operation = underWay ?? (await moves.start(deployment.id, shard));
  if (options.wait) operation = await followOperation(operation, () => moves.latest(deployment.id));
  print(
    options,
    operation,
    `Deployment ${deployment.id} ${options.wait ? "is in" : "is being moved to"} shard ${shard}.`,
  );
}

async function findDeployment(moves: Moves, name: string, slug: string | undefined): Promise<Deployment> {
  const [found, another] = await moves.findDeployments(name, slug);
  if (!found) throw new CommandError(`There is no deployment ${name}.`);
  if (another) throw new CommandError(`Several tenants have ${name}. Give --tenant, or the deployment's id.`);
  return found;
}
