import type { Database, Deployment, Operation } from "@sluice/prisma";
import type { Shards } from "@sluice/store";
import type { WorkerQueue } from "../cluster/worker-queue.ts";
import { Refusal } from "../refusal.ts";
import { cancelOperation, recordOperation, startedState } from "./operation-rows.ts";

/** Moves of any tenant's deployment between shards, which are the operator's business. */
export class Moves {
  readonly #db: Database;
  readonly #shards: Shards;
  readonly #workers: WorkerQueue;

  constructor(db: Database, shards: Shards, workers: WorkerQueue) {
    this.#db = db;
    this.#shards = shards;
    this.#workers = workers;
  }

  /** The deployments that an id, a hash or the name of a current version can mean: at most two. */
  findDeployments(text: string, tenantSlug: string | undefined): Promise<Deployment[]> {
    const match = /^\d{1,9}$/.test(text)
      ? [{ id: Number(text) }]
      : [{ hash: text }, { versions: { some: { currentOf: { name: text } } } }];
    return this.#db.deployment.findMany({ where: { OR: match, tenant: { slug: tenantSlug } }, take: 2 });
  }

  async start(deploymentId: number, shard: string): Promise<Operation> {
    const deployment = await this.#db.deployment.findUniqueOrThrow({ where: { id: deploymentId } });
    await startedState(this.#shards, deployment);
    const names = this.#shards.all.map(({ name }) => name);
    if (!names.includes(shard))
      throw new Refusal("conflict", `There is no shard ${shard}. The shards are: ${names.join(", ")}`);
    if (shard === deployment.shard) throw new Refusal("conflict", `The deployment is in shard ${shard} already`);
    const operation = await recordOperation(this.#db, deploymentId, { kind: "move", shard });
    this.#workers.announceOperation(operation.id);
    return operation;
  }

  underWay(deploymentId: number, shard: string): Promise<Operation | null> {
    return this.#db.operation.findFirst({ where: { openFor: deploymentId, kind: "move", shard } });
  }

  latest(deploymentId: number): Promise<Operation> {
    return this.#db.operation.findFirstOrThrow({ where: { deploymentId, kind: "move" }, orderBy: { id: "desc" } });
  }

  async cancelLatest(deploymentId: number): Promise<Operation> {
    return cancelOperation(this.#db, (await this.latest(deploymentId)).id);
  }
}
