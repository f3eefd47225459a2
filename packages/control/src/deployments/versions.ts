import type { Version } from "@sluice/prisma";
import { obstacleToServing } from "../life-cycle/can-serve.ts";
import type { NameCommand, Switch } from "../life-cycle/commands.ts";
import { hashesToInspect } from "../life-cycle/decide.ts";
import type { Inspector } from "../life-cycle/inspector.ts";
import type { LifeCycle } from "../life-cycle/life-cycle.ts";
import { requireVersion, rollBackTarget } from "../life-cycle/name-rules.ts";
import {
  deploymentOf,
  labelTarget,
  namesUsing,
  subgraphNamed,
  type SubgraphState,
  type TenantState,
  type VersionState,
} from "../life-cycle/state.ts";
import { readTenantState } from "../life-cycle/tenant-rows.ts";
import type { Health } from "../monitoring/health.ts";
import type { Statuses } from "../monitoring/statuses.ts";
import type { Page, PageQuery } from "../paging.ts";
import { Refusal } from "../refusal.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import type { Deployer } from "./deployer.ts";

export interface VersionDetails {
  id: number;
  label: string;
  hash: string;
  createdAt: Date;
  state: "current" | "pending" | "kept" | "archived";
  tags: string[];
  synced: boolean;
  paused: boolean;
  /** Null once it is archived. */
  health: Pick<Health, "state" | "cause"> | null;
  /** Why a pending version is not current yet. */
  waitingBecause: string | null;
  /** Set if `<name>@<label>` leads to another version, which has the label too or has it as a tag. */
  labelLeadsTo: { id: number; label: string; hash: string } | null;
  /** The other names that a pause, a rewind or a prune of its deployment reaches. */
  sharedWith: string[];
}

/** The versions and tags of a tenant's names. `version` is a reference as `findVersion` reads it. */
export class Versions {
  readonly #scope: TenantScope;
  readonly #lifeCycle: LifeCycle;
  readonly #deployer: Deployer;
  readonly #statuses: Statuses;
  readonly #inspector: Inspector;

  constructor(scope: TenantScope, lifeCycle: LifeCycle, deployer: Deployer, statuses: Statuses, inspector: Inspector) {
    this.#scope = scope;
    this.#lifeCycle = lifeCycle;
    this.#deployer = deployer;
    this.#statuses = statuses;
    this.#inspector = inspector;
  }

  async list(name: string, { offset, limit }: PageQuery): Promise<Page<VersionDetails>> {
    const state = await this.#state(name);
    const { versions } = subgraphNamed(state, name);
    return {
      items: await this.#describe(state, name, versions.toReversed().slice(offset, offset + limit)),
      total: versions.length,
    };
  }

  /** An archived version is checked and deployed again, and indexed from its start unless its data is still there. */
  async promote(name: string, version: string, when: Switch): Promise<VersionDetails> {
    const { id, hash, archived } = requireVersion(subgraphNamed(await this.#state(name), name), version);
    if (!archived) return this.#run({ kind: "promote", name, version: `id:${id}`, switch: when });
    await this.#deployer.deploy({ name, hash, switch: when }, id);
    return this.#describeOne(await this.#state(name), name, id);
  }

  rollBack(name: string, when: Switch): Promise<VersionDetails> {
    return this.#run({ kind: "rollBack", name, switch: when });
  }

  /** The version that a rollback would make current now, if any. */
  async rollBackTarget(name: string): Promise<VersionDetails | null> {
    const { db, tenantId } = this.#scope;
    const state = await this.#state(name);
    const facts = await this.#inspector.factsOf(
      db,
      tenantId,
      hashesToInspect(state, { kind: "rollBack", name, switch: "now" }),
    );
    const target = rollBackTarget(subgraphNamed(state, name), facts);
    return target ? this.#describeOne(state, name, target.id) : null;
  }

  archive(name: string, version: string): Promise<VersionDetails> {
    return this.#run({ kind: "archive", name, version });
  }

  tag(name: string, version: string, tag: string): Promise<VersionDetails> {
    return this.#run({ kind: "tag", name, version, tag });
  }

  untag(name: string, tag: string): Promise<VersionDetails> {
    return this.#run({ kind: "untag", name, tag });
  }

  #state(name: string): Promise<TenantState> {
    return readTenantState(this.#scope.db, this.#scope.tenant, name);
  }

  async #run(command: NameCommand): Promise<VersionDetails> {
    const { state, version } = await this.#lifeCycle.run(command);
    return this.#describeOne(state, command.name, version!.id);
  }

  async #describeOne(state: TenantState, name: string, id: number): Promise<VersionDetails> {
    const [details] = await this.#describe(state, name, [requireVersion(subgraphNamed(state, name), `id:${id}`)]);
    if (!details) throw new Refusal("not_found", `subgraph name not found: ${name}`);
    return details;
  }

  async #describe(state: TenantState, name: string, versions: VersionState[]): Promise<VersionDetails[]> {
    const subgraph = subgraphNamed(state, name);
    const rows = await this.#scope.db.version.findMany({
      where: { id: { in: versions.map(({ id }) => id) } },
      orderBy: { id: "desc" },
    });
    const statuses = await this.#statuses.of(rows.flatMap(({ deploymentId }) => deploymentId ?? []));
    const describe = async ({ id, label, hash, createdAt, deploymentId }: Version): Promise<VersionDetails> => {
      const status = statuses.find(({ deployment }) => deployment.id === deploymentId);
      const deployment = status && deploymentOf(state, hash);
      const waits = status && deployment && id === subgraph.pending;
      const target = status && labelTarget(subgraph, label);
      return {
        id,
        label,
        hash,
        createdAt,
        state: stateOf(subgraph, id, deploymentId === null),
        tags: [...subgraph.tags].flatMap(([tag, tagged]) => (tagged === id ? tag : [])).sort(),
        synced: deployment?.synced ?? false,
        paused: deployment?.paused ?? false,
        health: status?.health ?? null,
        waitingBecause: waits ? obstacleToServing(deployment, await this.#inspector.factsFrom(status)) : null,
        labelLeadsTo: target && target.id !== id ? target : null,
        sharedWith: status ? namesUsing(state, hash).filter((other) => other !== name) : [],
      };
    };
    return Promise.all(rows.map(describe));
  }
}

function stateOf({ current, pending }: SubgraphState, id: number, archived: boolean): VersionDetails["state"] {
  if (id === current) return "current";
  if (id === pending) return "pending";
  return archived ? "archived" : "kept";
}
