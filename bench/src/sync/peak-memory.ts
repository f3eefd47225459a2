import type { Figure } from "../harness/bench.ts";
import type { Host } from "../harness/host.ts";
import { residentMiB } from "../harness/processes.ts";

const QUARTERS = [1, 2, 3, 4];
const SAMPLE_MS = 1000;

/** Waits until the deployment has reached block `blocks`, and gives the process's peak in each quarter of the way. */
export async function peakMemoryByQuarter(host: Host, name: string, blocks: number, pid: number): Promise<Figure[]> {
  const figures: Figure[] = [];
  let peak = 0;
  const sample = (): void => {
    peak = Math.max(peak, residentMiB(pid));
  };
  const sampler = setInterval(sample, SAMPLE_MS);
  try {
    for (const quarter of QUARTERS) {
      await host.reach(name, (blocks * quarter) / QUARTERS.length, 200);
      sample();
      figures.push({ measure: "peak worker memory", subject: `quarter ${quarter}`, value: peak, unit: "MiB" });
      peak = 0;
    }
  } finally {
    clearInterval(sampler);
  }
  return figures;
}
