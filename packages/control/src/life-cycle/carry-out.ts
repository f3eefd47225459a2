import { lockUntilCommit, type Database } from "@sluice/prisma";
import type { TenantWithPlan } from "../tenancy/tenant-scope.ts";
import type { Command } from "./commands.ts";
import { decide, hashesToInspect, type Decision } from "./decide.ts";
import type { Inspector } from "./inspector.ts";
import { rememberLostMembers } from "./lost-members.ts";
import { readTenantState, writeChange } from "./tenant-rows.ts";

const MAY_END_AN_ADDRESS: Command["kind"][] = ["remove", "archive", "untag", "drop"];

export interface CarryOutOptions {
  /** Needed by the commands that may move a name. */
  inspector?: Inspector;
  allowedSubgraphs?: string[];
}

/**
 * Decides a command and writes its changes, in the caller's transaction. A tenant's commands take turns, and the facts
 * are read within the turn, so that no rewind can come between finding that a version can serve and switching to it.
 */
export async function carryOut(
  db: Database,
  tenant: TenantWithPlan,
  command: Command,
  { inspector, allowedSubgraphs = [] }: CarryOutOptions = {},
): Promise<Decision> {
  await lockLifeCycle(db, tenant.id);
  const state = await readTenantState(db, tenant, "name" in command ? command.name : undefined);
  const facts = (await inspector?.factsOf(db, tenant.id, hashesToInspect(state, command))) ?? new Map();
  const decision = decide(state, command, { now: Date.now(), facts, allowedSubgraphs });
  for (const change of decision.changes) await writeChange(db, tenant.id, change);
  if (MAY_END_AN_ADDRESS.includes(command.kind)) await rememberLostMembers(db, tenant.id, state, decision.state);
  return decision;
}

export function lockLifeCycle(db: Database, tenantId: string): Promise<void> {
  return lockUntilCommit(db, `versions of ${tenantId}`);
}
