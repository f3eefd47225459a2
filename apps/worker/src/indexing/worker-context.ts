import type { Deployment, DeploymentRecords, Leases } from "@sluice/control";
import type { MappingThreads } from "@sluice/indexer";
import type { Logger } from "@sluice/platform";
import type { Hex } from "@sluice/subgraph";
import type { DeploymentFiles } from "../files/deployment-files.ts";
import type { Notifier } from "../notify/start-notifier.ts";
import type { Reporter } from "../telemetry/reporter.ts";
import type { DeploymentLocator } from "./deployment-locator.ts";
import type { Lanes } from "./lanes.ts";

/** What a runner needs from its worker, and shares with the worker's other runners. */
export interface WorkerContext {
  locator: DeploymentLocator;
  leases: Leases;
  records: DeploymentRecords;
  reorgThreshold: number;
  openFiles(deployment: Deployment): DeploymentFiles;
  ensName(hash: Hex): Promise<string | null>;
  log: Logger;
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
