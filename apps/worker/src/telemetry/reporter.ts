import { chainHeadOf, lagOf, periodically, REPORT_LIFE_MS, storedTimings, sumTimings } from "@sluice/platform";
import type { Periodic, Platform, Timings } from "@sluice/platform";
import type { BlockHeader } from "@sluice/subgraph";
import { exposeWorkerMetrics } from "./worker-metrics.ts";
import { TrackedDeployment, type DeploymentKey } from "./tracked-deployment.ts";

const REPORT_MS = 1000;
/** A deployment at the head changes little, and there may be thousands. */
const STEADY_REPORT_MS = REPORT_LIFE_MS / 2;
const SAMPLE_MS = { young: 5000, steady: 60_000 };
const YOUNG_MS = 600_000;
const KEPT_MS = 86_400_000;

interface Entry {
  /** What workers had stored before this claim. */
  inherited?: Timings;
  reported?: { at: number; summary: string };
  sampledAt: number;
}

/** Tells the control database and Prometheus how this worker's deployments fare. Indexing never waits for it. */
export class Reporter {
  readonly #platform: Platform;
  readonly #workerId: string;
  readonly #entries = new Map<TrackedDeployment, Entry>();
  readonly #chainHeads = new Map<string, BlockHeader>();
  readonly #tasks: Periodic[];

  constructor(platform: Platform, workerId: string) {
    this.#platform = platform;
    this.#workerId = workerId;
    exposeWorkerMetrics(platform, () => this.#held(), this.#chainHeads);
    this.#tasks = [
      periodically("Reporting on deployments", REPORT_MS, platform.log, () => this.#report()),
      periodically("Reporting on the worker", 3 * REPORT_MS, platform.log, () => this.#announce()),
      periodically("Deleting old samples", 600_000, platform.log, () => this.#forget()),
    ];
  }

  track(deployment: DeploymentKey): TrackedDeployment {
    const tracked = new TrackedDeployment(deployment, this.#platform.logs);
    this.#entries.set(tracked, { sampledAt: 0 });
    return tracked;
  }

  async close(): Promise<void> {
    await Promise.all(this.#tasks.map((task) => task.stop()));
    for (const tracked of this.#entries.keys()) tracked.release();
    await this.#report().catch((err: unknown) => this.#platform.log.warn({ err }, "The last report failed"));
  }

  #held(): TrackedDeployment[] {
    return [...this.#entries.keys()].filter(({ released }) => !released);
  }

  async #report(): Promise<void> {
    this.#readChainHeads();
    const now = Date.now();
    // A deployment that was claimed again waits a round, so that it inherits what the earlier claim spent.
    const firsts = [...Map.groupBy(this.#entries, ([{ deployment }]) => deployment.id).values()].map(
      ([first]) => first!,
    );
    const due = firsts.filter(([tracked, { reported }]) => {
      const busy = !tracked.synced || now - Number(tracked.claimedAt) < 10 * REPORT_MS;
      return busy || reported?.summary !== summaryOf(tracked) || now - reported.at >= STEADY_REPORT_MS;
    });
    if (due.length > 0) await this.#writeReports(due, now);
    await this.#writeSamples(now);
  }

  #readChainHeads(): void {
    for (const network of new Set(this.#held().map(({ deployment }) => deployment.network))) {
      const chain = this.#platform.chains.get(network);
      if (chain) void chainHeadOf(chain).then((head) => head && this.#chainHeads.set(network, head));
    }
  }

  async #writeReports(due: [TrackedDeployment, Entry][], now: number): Promise<void> {
    const { db, pool } = this.#platform;
    const fresh = due.flatMap(([{ deployment }, { inherited }]) => (inherited ? [] : deployment.id));
    const before =
      fresh.length > 0 ? await db.deploymentReport.findMany({ where: { deploymentId: { in: fresh } } }) : [];
    const timingsBefore = new Map(before.map(({ deploymentId, timings }) => [deploymentId, timings]));
    const rows = due.map(([tracked, entry]) => {
      entry.inherited ??= storedTimings(timingsBefore.get(tracked.deployment.id));
      const report = {
        deploymentId: tracked.deployment.id,
        worker: tracked.released ? null : this.#workerId,
        claimedAt: tracked.claimedAt,
        reportedAt: new Date(now),
        fault: tracked.fault,
        finished: tracked.outcome === "finished",
        blocksPerSecond: tracked.released ? 0 : tracked.blocksPerSecond(),
        timings: sumTimings(entry.inherited, tracked.spent()),
      };
      return { tracked, entry, report, summary: summaryOf(tracked) };
    });
    // The join skips a deployment that was removed meanwhile, and the condition a worker that has been replaced.
    await pool.query(
      `insert into control."DeploymentReport" as old
       select report.* from jsonb_populate_recordset(null::control."DeploymentReport", $1) report
         join control."Deployment" on id = "deploymentId"
       on conflict ("deploymentId") do update
         set worker = excluded.worker, "claimedAt" = excluded."claimedAt", "reportedAt" = excluded."reportedAt",
             fault = excluded.fault, finished = excluded.finished, "blocksPerSecond" = excluded."blocksPerSecond",
             timings = excluded.timings
       where old."claimedAt" <= excluded."claimedAt"`,
      [JSON.stringify(rows.map(({ report }) => report))],
    );
    for (const { tracked, entry, report, summary } of rows) {
      entry.reported = { at: now, summary };
      if (report.worker === null) this.#entries.delete(tracked);
    }
  }

  async #writeSamples(now: number): Promise<void> {
    const samples = [];
    for (const [tracked, entry] of this.#entries) {
      const { deployment, head, claimedAt, synced } = tracked;
      // One that has ended cannot fall behind.
      const chainHead = tracked.outcome === "finished" ? head : this.#chainHeads.get(deployment.network);
      const steady = synced && now - Number(claimedAt) > YOUNG_MS;
      if (!head || !chainHead || now - entry.sampledAt < SAMPLE_MS[steady ? "steady" : "young"]) continue;
      entry.sampledAt = now;
      const blocksPerSecond = tracked.blocksPerSecond();
      samples.push({ deploymentId: deployment.id, at: new Date(now), ...lagOf(head, chainHead), blocksPerSecond });
    }
    if (samples.length === 0) return;
    await this.#platform.pool.query(
      `insert into control."DeploymentSample"
       select sample.* from jsonb_populate_recordset(null::control."DeploymentSample", $1) sample
         join control."Deployment" on id = "deploymentId"
       on conflict do nothing`,
      [JSON.stringify(samples)],
    );
  }

  async #announce(): Promise<void> {
    const { db, chains } = this.#platform;
    const providers = [...chains].flatMap(([network, chain]) => chain.health().map((it) => ({ network, ...it })));
    const data = { memoryBytes: process.memoryUsage.rss(), providers };
    await db.worker.updateMany({ where: { host: this.#workerId }, data });
  }

  async #forget(): Promise<void> {
    await this.#platform.db.deploymentSample.deleteMany({ where: { at: { lt: new Date(Date.now() - KEPT_MS) } } });
  }
}

/** What is reported at once when it changes. */
function summaryOf({ fault, released, synced, outcome }: TrackedDeployment): string {
  return JSON.stringify([fault, released, synced, outcome === "finished"]);
}
