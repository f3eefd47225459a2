export { backtest, type Backtest } from "./backtest.ts";
export { Courier, describeChannel, newSecret, type Outcome, reasonToStop, SPACING_MS, targetOf } from "./channels.ts";
export { isFiring, memoryAfterEdit } from "./edit-memory.ts";
export { Judge } from "./judge.ts";
export {
  alertNotice,
  editRecoveryNotice,
  type Finding,
  isoTime,
  newMessageId,
  type Notice,
  placeholdersFor,
  retractionOf,
  testNotice,
} from "./notices.ts";
export { observeHealth, observeWindow, quotaObserver } from "./observe.ts";
export * from "./shapes.ts";
export { describeChange, type Site, Sites } from "./sites.ts";
export type { HealthReading, MonthlyLimit, RuleSources, WatchedDeployment } from "./rule-sources.ts";
