import type { SubgraphCache } from "@sluice/platform";
import type { Deployment, Operation } from "@sluice/prisma";
import { namespaceOf, revertObstacle, type Shards } from "@sluice/store";
import type { WorkerQueue } from "../cluster/worker-queue.ts";
import type { DeploymentCommand } from "../life-cycle/commands.ts";
import type { LifeCycle } from "../life-cycle/life-cycle.ts";
import { paging, type Page, type PageQuery } from "../paging.ts";
import { Refusal } from "../refusal.ts";
import type { TenantScope } from "../tenancy/tenant-scope.ts";
import { findDeployment } from "./deployments.ts";
import { cancelOperation, recordOperation, startedState } from "./operation-rows.ts";

export interface StartedOperation extends Operation {
  /** Every name that it reaches. */
  subgraphs: string[];
}

/** The rewinds and prunes of a tenant's deployments. They are checked and recorded here, and a worker carries them out. */
export class Operations {
  readonly #scope: TenantScope;
  readonly #lifeCycle: LifeCycle;
  readonly #workers: WorkerQueue;
  readonly #shards: Shards;
  readonly #subgraphs: SubgraphCache;

  constructor(
    scope: TenantScope,
    lifeCycle: LifeCycle,
    workers: WorkerQueue,
    shards: Shards,
    subgraphs: SubgraphCache,
  ) {
    this.#scope = scope;
    this.#lifeCycle = lifeCycle;
    this.#workers = workers;
    this.#shards = shards;
    this.#subgraphs = subgraphs;
  }

  /** `block` is the last to keep. Null keeps none, or those of the graft. */
  async rewind(hash: string, block: number | null): Promise<StartedOperation> {
    const deployment = await findDeployment(this.#scope, hash);
    const { head } = await startedState(this.#shards, deployment);
    if (block !== null) {
      if (!head || block > head.number) {
        throw new Refusal(
          "conflict",
          `The deployment has not reached block ${block}${head ? `: its head is block ${head.number}` : ""}`,
        );
      }
      const { schema } = await this.#subgraphs.get(hash);
      const obstacle = await revertObstacle(
        this.#shards.get(deployment.shard).deployment(namespaceOf(deployment.id), schema),
        block,
      );
      if (obstacle) throw new Refusal("conflict", obstacle);
    }
    return this.#start(deployment, { kind: "rewind", hash }, block);
  }

  /** Unless `once`, every name that has the deployment keeps its history this short from now on. */
  async prune(
    hash: string,
    { historyBlocks, once }: { historyBlocks: number; once: boolean },
  ): Promise<StartedOperation> {
    const deployment = await findDeployment(this.#scope, hash);
    await startedState(this.#shards, deployment);
    return this.#start(
      deployment,
      { kind: "prune", hash, historyBlocks: once ? undefined : historyBlocks },
      historyBlocks,
    );
  }

  async list(hash: string, query: PageQuery): Promise<Page<Operation>> {
    const { db } = this.#scope;
    const where = { deploymentId: (await findDeployment(this.#scope, hash)).id };
    const items = await db.operation.findMany({ where, orderBy: { id: "desc" }, ...paging(query) });
    return { items, total: await db.operation.count({ where }) };
  }

  get(hash: string, id: number): Promise<Operation> {
    const { db, tenantId } = this.#scope;
    return db.operation.findFirstOrThrow({ where: { id, deployment: { tenantId, hash } } });
  }

  async cancel(hash: string, id: number): Promise<Operation> {
    const { kind } = await this.get(hash, id);
    if (kind === "move") throw new Refusal("forbidden", "Only the operator can call off a move");
    return this.#scope.change((db) => cancelOperation(db, id));
  }

  async #start(
    { id }: Deployment,
    command: DeploymentCommand & { kind: "rewind" | "prune" },
    blocks: number | null,
  ): Promise<StartedOperation> {
    const { operation, affected = [] } = await this.#lifeCycle.run(command, async (db) => ({
      operation: await recordOperation(db, id, { kind: command.kind, blocks }),
    }));
    this.#workers.announceOperation(operation.id);
    return { ...operation, subgraphs: affected };
  }
}
