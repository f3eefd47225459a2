export { changeVersions, countedDeployments, DeploymentQuotaError } from "./change-versions.ts";
export { causeOf, connectPostgres, connectRedis, StartError } from "./connections.ts";
export { createLogger, type Logger } from "./logger.ts";
export { periodically, type Periodic } from "./periodic.ts";
export { limitsOf, monthOf, PLAN_LIMITS, type PlanLimits } from "./plan-limits.ts";
export { Platform } from "./platform.ts";
export { QUEUE_NAMES, type Jobs } from "./queues.ts";
export {
  isLoopback,
  networksOf,
  publicUrlOf,
  readSettings,
  SETTINGS,
  SettingsError,
  type Settings,
} from "./settings.ts";
export { mayReadMetrics, METRICS_REFUSAL, type Reading } from "./metrics.ts";
export { HEALTH_STATES, isBehind, lagOf, REPORT_LIFE_MS, type Health, type HealthState } from "./health.ts";
export { readinessOf, type Readiness } from "./readiness.ts";
export { chainHeadOf, readStatuses, type DeploymentStatus } from "./statuses.ts";
export { storedTimings, sumTimings, timingsShape, type Timings } from "./timings.ts";
export { within } from "./within.ts";
export type { Histogram } from "prom-client";
export { dropDeployment, wakeWorkers } from "./deployments.ts";
export { cancelOperation, OperationRefusal, startOperation, type OperationRequest } from "./operations.ts";
export { FairShare } from "./fair-share.ts";
