import { periodically, type Platform } from "@sluice/platform";
import { outboxHook, type OutboxHook } from "@sluice/store";
import { Dispatcher } from "./dispatcher.ts";
import { RuleChecker } from "./rule-checker.ts";

const CHECK_MS = 500;
const SEND_MS = 1000;
const TIDY_MS = 3_600_000;
const LOG_KEPT_MS = 7 * 86_400_000;

export interface Notifier {
  outboxOf(deploymentId: number): OutboxHook;
  stop(): Promise<void>;
}

/** A worker's share of the webhooks and alerts. */
export function startNotifier(platform: Platform, workerId: () => number): Notifier {
  const { db, log } = platform;
  const dispatcher = new Dispatcher(platform);
  // A failure here is met again, and logged, by the periodic run.
  const checker = new RuleChecker(platform, () => void dispatcher.tick().catch(() => {}));
  const tasks = [
    periodically("Checking webhooks and alerts", CHECK_MS, log, () => checker.tick(workerId())),
    periodically("Sending deliveries", SEND_MS, log, () => dispatcher.tick()),
    periodically("Trimming the delivery log", TIDY_MS, log, async () => {
      await db.delivery.deleteMany({
        where: { status: { not: "pending" }, createdAt: { lt: new Date(Date.now() - LOG_KEPT_MS) } },
      });
      await checker.sweep(workerId());
    }),
  ];
  return {
    outboxOf: (deploymentId) => outboxHook(() => checker.topics(deploymentId)),
    async stop() {
      await Promise.all([...tasks.map((task) => task.stop()), checker.close(), dispatcher.close()]);
    },
  };
}
