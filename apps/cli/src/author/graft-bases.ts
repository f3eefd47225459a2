import { parse } from "yaml";
import { CommandError } from "../exit.ts";
import { route, type RestClient } from "../rest-client.ts";
import { waitForVersion } from "./wait-for-version.ts";

const MAX_BASES = 50;

interface Graft {
  base: string;
  block: number;
}

/**
 * Deploys the grafted subgraph `hash` with `deploy`, after each of its bases, the oldest first. A base has a name of
 * its own until the next has copied it. Running it again goes on where it was.
 */
export async function deployWithBases<Deployed>(
  client: RestClient,
  name: string,
  hash: string,
  deploy: () => Promise<Deployed>,
): Promise<Deployed> {
  const grafts = await graftsBelow(client, hash);
  let previous: string | null = null;
  const release = async (): Promise<void> => {
    if (previous) await client.request("DELETE", route`/subgraphs/${previous}`);
  };
  for (const { base, block } of grafts.toReversed()) {
    const baseName = `${name}-base-${base.slice(-8)}`;
    console.error(`Indexing the base ${base} up to block ${block}, as ${baseName}`);
    await client.request("POST", route`/subgraphs/${baseName}/deploy`, { hash: base });
    await waitForVersion(client, { name: baseName, version: base }, { block, allowErrors: true });
    await release();
    previous = baseName;
  }
  const deployed = await deploy();
  if (grafts[0]) await waitForVersion(client, { name, version: hash }, { block: grafts[0].block, allowErrors: true });
  await release();
  return deployed;
}

/** The nearest first. It ends at a subgraph that the tenant has indexed already, which needs its base no longer. */
async function graftsBelow(client: RestClient, top: string): Promise<Graft[]> {
  const deployed = new Set((await client.all<{ hash: string }>("/deployments")).map(({ hash }) => hash));
  const grafts: Graft[] = [];
  for (let hash = top; !deployed.has(hash); hash = grafts.at(-1)!.base) {
    const graft: unknown = parse(await client.readFile(hash))?.graft;
    if (!graft) break;
    const { base, block } = graft as Record<string, unknown>;
    if (typeof base !== "string" || !/^\d+$/.test(String(block))) {
      throw new CommandError(`The graft in the manifest ${hash} needs a base and a block`);
    }
    if (grafts.push({ base: base.trim(), block: Number(block) }) > MAX_BASES) {
      throw new CommandError(`${top} has more than ${MAX_BASES} bases`);
    }
  }
  return grafts;
}
