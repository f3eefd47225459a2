import type { MappingThreads } from "@sluice/indexer";
import type { Platform } from "@sluice/platform";
import type { Deployment } from "@sluice/prisma";
import type { Notifier } from "../notify/start-notifier.ts";
import type { Reporter } from "../telemetry/reporter.ts";
import type { Lanes } from "./lanes.ts";

/** What the deployments of one worker share. */
export interface WorkerContext {
  platform: Platform;
  threads: MappingThreads;
  reporter: Reporter;
  lanes: Lanes;
  notifier: Notifier;
}

/** A deployment, and the lease under which this worker indexes it. */
export interface Assignment {
  leaseId: number;
  deployment: Deployment;
}
