import { join } from "node:path";
import { setMaxListeners } from "node:events";
import { availableParallelism, hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { MappingThreads } from "@sluice/indexer";
import { periodically, type Platform } from "@sluice/platform";
import { Membership } from "./cluster/membership.ts";
import { reconcile } from "./cluster/reconcile.ts";
import { fetchFiles } from "./files/fetch-files.ts";
import { Lanes } from "./indexing/lanes.ts";
import { Runners } from "./indexing/runners.ts";
import { startNotifier } from "./notify/start-notifier.ts";
import { queueOperations, runOperation, type Running } from "./operations/run-operation.ts";
import { Reporter } from "./telemetry/reporter.ts";
import { collectGarbage } from "./upkeep/collect-garbage.ts";
import { promoteSyncedVersions } from "./upkeep/promote-versions.ts";

const TICK_MS = 1000;
const COLLECT_MS = 10_000;
const TRIM_MS = 600_000;

const OPERATION_SLOTS = 2;
/** How long each stage of a shutdown may take. Fencing makes it safe to leave work behind. */
const PATIENCE_MS = 4000;

export interface RunningWorker {
  /** Hands every deployment to the other workers. The caller closes the platform. */
  stop(): Promise<void>;
}

export async function startWorker(platform: Platform): Promise<RunningWorker> {
  const { log, queues, settings } = platform;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const backfills = settings.BACKFILL_SLOTS ?? 2 * availableParallelism();
  const lanes = new Lanes(backfills);
  // Backfills can never hold every thread, so a new block always finds one.
  const threads = new MappingThreads({
    engine: settings.WASM_ENGINE,
    cacheDir: join(settings.DATA_DIR, "compiled"),
    size: backfills + Math.max(4, availableParallelism()),
    cacheBytes: settings.ENTITY_CACHE_MB && settings.ENTITY_CACHE_MB * 2 ** 20,
  });
  let onNotice = (_notice: string): void => {};
  const membership = new Membership(platform, (notice) => onNotice(notice));
  // Joining can fail, so it comes before anything that would have to be stopped.
  await membership.heartbeat();
  const self = (): number => membership.id ?? -1;
  const reporter = new Reporter(platform, `${hostname()}:${process.pid}`);
  const notifier = startNotifier(platform, self);
  const runners = new Runners({ platform, threads, reporter, lanes, notifier });
  onNotice = (notice) => {
    // A failed sync is repeated with the next heartbeat.
    if (notice === "leases") runners.sync(self()).catch(() => {});
    else runners.wake(Number(notice));
  };

  const operations: Running = new Set();
  const consumers = [
    queues.consume("index", () => reconcile(platform, membership)),
    queues.consume(
      "operation",
      ({ data }) => runOperation(platform, self(), data.operationId, operations, stopping.signal),
      {
        concurrency: OPERATION_SLOTS,
      },
    ),
    fetchFiles(platform, stopping.signal),
  ];
  const heartbeat = periodically("The heartbeat", TICK_MS, log, () => membership.heartbeat());
  const tasks = [
    periodically("Reconciling leases", TICK_MS, log, async () => {
      await reconcile(platform, membership);
      await runners.sync(self());
      await promoteSyncedVersions(platform);
    }),
    periodically("Queueing operations", TICK_MS, log, () => queueOperations(platform, self(), operations)),
    periodically("Collecting unused data", COLLECT_MS, log, () => collectGarbage(platform)),
    periodically("Trimming the caches", TRIM_MS, log, async () => {
      await platform.chainStore.trim();
      await platform.files.collect();
    }),
  ];

  const within = async (work: Promise<unknown>[]): Promise<void> => {
    await Promise.race([Promise.allSettled(work), sleep(PATIENCE_MS, null, { ref: false })]);
  };
  return {
    async stop() {
      stopping.abort();
      await within([
        runners.close(),
        notifier.stop(),
        heartbeat.stop(),
        ...tasks.map((task) => task.stop()),
        ...consumers.map((consumer) => consumer.close()),
      ]);
      await within([membership.leave(), reporter.close(), threads.close()]);
    },
  };
}
