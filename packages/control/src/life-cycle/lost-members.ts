import type { Database } from "@sluice/prisma";
import { GROUP_MEMBERS, LAST_HASHES } from "../tenancy/group-members.ts";
import { splitReference } from "../tenancy/subgraph-reference.ts";
import { findVersion, versionById, type TenantState } from "./state.ts";

/**
 * Notes in each group the hash that a member had, when a command has made that member lead nowhere. The group's API
 * then keeps the member's types, so that the queries which mention them still work.
 */
export async function rememberLostMembers(
  db: Database,
  tenantId: string,
  before: TenantState,
  after: TenantState,
): Promise<void> {
  for (const group of await db.subgraphGroup.findMany({ where: { tenantId } })) {
    const lost = GROUP_MEMBERS.parse(group.members).flatMap(({ subgraph }) => {
      const hash = hashAt(before, subgraph);
      return hash && !hashAt(after, subgraph) ? [[subgraph, hash]] : [];
    });
    if (lost.length === 0) continue;
    const lastHashes = { ...LAST_HASHES.parse(group.lastHashes), ...Object.fromEntries(lost) };
    await db.subgraphGroup.update({ where: { tenantId_name: { tenantId, name: group.name } }, data: { lastHashes } });
  }
}

/** The hash that `<name>` or `<name>@<version>` leads to. */
function hashAt(state: TenantState, reference: string): string | undefined {
  const [name, version] = splitReference(reference);
  const subgraph = state.subgraphs.find((each) => each.name === name);
  const found =
    subgraph && (version === undefined ? versionById(subgraph, subgraph.current) : findVersion(subgraph, version));
  return found?.archived === false ? found.hash : undefined;
}
