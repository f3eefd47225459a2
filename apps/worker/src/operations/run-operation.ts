import { causeOf, type Platform } from "@sluice/platform";
import { failureKind, IndexingError } from "@sluice/subgraph";
import { siteOf, undoCancelledMove } from "../indexing/prepare-deployment.ts";
import { STEPS } from "./steps.ts";

const REPORT_MS = 500;
const RETRY_MS = 2000;

/** The operations that this process is running. */
export type Running = Set<number>;

/** Runs an open operation, unless another worker has it. After a passing fault it is left open for the next try. */
export async function runOperation(
  platform: Platform,
  workerId: number,
  id: number,
  running: Running,
  stopping: AbortSignal,
): Promise<void> {
  if (running.has(id)) return;
  const { db } = platform;
  const mine = { id, state: "open", workerId } as const;
  const lost = new AbortController();
  let progress = 0;
  const confirm = async (): Promise<void> => {
    const { count } = await db.operation.updateMany({ where: mine, data: { progress } });
    if (count === 0) lost.abort(new IndexingError("cancelled", "The operation was called off or has passed on"));
    lost.signal.throwIfAborted();
  };
  let reporting: NodeJS.Timeout | undefined;
  running.add(id);
  try {
    const free = { id, state: "open" as const, OR: [{ workerId: null }, { workerId }] };
    if ((await db.operation.updateMany({ where: free, data: { workerId } })).count === 0) return;
    reporting = setInterval(() => void confirm().catch(() => {}), REPORT_MS);
    const { deployment, ...operation } = await db.operation.findUniqueOrThrow({
      where: { id },
      include: { deployment: true },
    });
    const site = await siteOf(platform, deployment);
    await undoCancelledMove(platform, deployment, site);
    const conclusion = await STEPS[operation.kind]({
      platform,
      site,
      operation,
      deployment,
      confirm,
      signal: AbortSignal.any([stopping, lost.signal]),
      onProgress: (done, total) => void (progress = total > 0 ? done / total : 1),
    });
    const ended = { state: "done", progress: 1, error: null, ...ending() } as const;
    await db.$transaction(async (transaction) => {
      const { count } = await transaction.operation.updateMany({ where: mine, data: ended });
      if (count === 0 || !conclusion) return;
      await transaction.deployment.update({ where: { id: deployment.id }, data: conclusion });
      await transaction.lease.deleteMany({ where: { deploymentId: deployment.id } });
    });
  } catch (error) {
    const kind = failureKind(error);
    if (kind !== "cancelled") platform.log.warn({ err: error, operation: id }, "An operation met a fault");
    // Only an IndexingError's message is fit for tenants to read.
    const cause =
      error instanceof IndexingError
        ? causeOf(error)
        : "A shard or a provider is not available; the worker's log has the cause";
    const outcome = kind === "unrecoverable" ? { state: "failed" as const, ...ending() } : { workerId: null };
    await db.operation.updateMany({ where: mine, data: { ...outcome, error: kind === "cancelled" ? null : cause } });
  } finally {
    clearInterval(reporting);
    running.delete(id);
  }
}

/** Queues each open operation that nobody is running, so that neither a dead worker nor a lost queue loses one. */
export async function queueOperations({ db, queues }: Platform, workerId: number, running: Running): Promise<void> {
  await db.operation.updateMany({ where: { workerId, id: { notIn: [...running] } }, data: { workerId: null } });
  const waiting = await db.operation.findMany({
    where: { openFor: { not: null }, workerId: null },
    select: { id: true },
  });
  for (const { id } of waiting) {
    await queues
      .queue("operation")
      .add("operation", { operationId: id }, { deduplication: { id: `${id}`, ttl: RETRY_MS } });
  }
}

function ending(): { openFor: null; workerId: null; endedAt: Date } {
  return { openFor: null, workerId: null, endedAt: new Date() };
}
