import { createHash, timingSafeEqual } from "node:crypto";
import type { LogStore } from "@sluice/logstore";
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";
import { isLoopback, publicUrlOf, type Settings } from "./settings.ts";

/** A value with its labels. */
export type Reading = [labels: Record<string, string>, value: number];

/** A process's Prometheus metrics. */
export class Metrics {
  readonly #registry = new Registry();
  readonly contentType = this.#registry.contentType;

  constructor({ stats }: LogStore) {
    collectDefaultMetrics({ register: this.#registry });
    this.counter("sluice_log_lines_written_total", "Subgraph log lines stored", [], () => [[{}, stats.written]]);
    this.gauge("sluice_log_lines_buffered", "Log lines that wait for the log store", [], () => [[{}, stats.buffered]]);
    this.counter("sluice_log_lines_dropped_total", "Subgraph log lines dropped", ["reason"], () =>
      Object.entries(stats.dropped).map(([reason, count]) => [{ reason }, count]),
    );
  }

  /** Read at each scrape, so that a series ends with the thing that it describes. */
  gauge(name: string, help: string, labelNames: string[], read: () => Reading[]): void {
    const gauge: Gauge = new Gauge({ name, help, labelNames, registers: [], collect: () => refill(gauge, read()) });
    this.#register(name, gauge);
  }

  /** Likewise, for totals that only grow. */
  counter(name: string, help: string, labelNames: string[], read: () => Reading[]): void {
    const total: Counter = new Counter({ name, help, labelNames, registers: [], collect: () => refill(total, read()) });
    this.#register(name, total);
  }

  histogram(name: string, help: string, labelNames: string[], buckets: number[]): Histogram {
    const histogram = new Histogram({ name, help, labelNames, buckets, registers: [] });
    this.#register(name, histogram);
    return histogram;
  }

  text(): Promise<string> {
    return this.#registry.metrics();
  }

  #register(name: string, metric: Gauge | Counter | Histogram): void {
    this.#registry.removeSingleMetric(name);
    this.#registry.registerMetric(metric);
  }
}

function refill(metric: Gauge | Counter, readings: Reading[]): void {
  metric.reset();
  for (const [labels, value] of readings) metric.inc(labels, value);
}

export const METRICS_REFUSAL = "Set METRICS_TOKEN, and send it as `Authorization: Bearer <token>`";

/** Metrics name every tenant's deployments, so they are open only where nobody else can reach them. */
export function mayReadMetrics(settings: Settings, authorization: string | undefined): boolean {
  const { METRICS_TOKEN, HOST } = settings;
  if (!METRICS_TOKEN) return isLoopback(HOST) && isLoopback(new URL(publicUrlOf(settings)).hostname);
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(authorization?.replace(/^Bearer +/i, "") ?? ""), digest(METRICS_TOKEN));
}
