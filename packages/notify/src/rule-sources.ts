export interface WatchedDeployment {
  id: number;
  hash: string;
  network: string;
  shard: string;
}

export interface HealthReading {
  state: string;
  cause: string | null;
  lagBlocks: number | null;
}

export type MonthlyLimit = "queries" | "deliveries";

/** What conditions need to know of tenants and their deployments. packages/control provides it. */
export interface RuleSources {
  currentDeployment(tenantId: string, name: string): Promise<WatchedDeployment | null>;
  /** Null once the deployment has been removed. */
  health(deploymentId: number): Promise<HealthReading | null>;
  /** Since it first synced, oldest first. Only the lag is recorded, so each reading is `synced` or `behind`. */
  pastHealth(deploymentId: number): Promise<(HealthReading & { at: Date })[]>;
  /** Null if the plan sets none. */
  allowance(tenantId: string, limit: MonthlyLimit): Promise<number | null>;
  usedThisMonth(tenantId: string, limit: MonthlyLimit): Promise<number>;
  /** This month's, oldest first. */
  queriesByHour(tenantId: string): Promise<{ hour: Date; queries: number }[]>;
}
