import { existsSync, readFileSync } from "node:fs";
import { cpus } from "node:os";
import type { Figure } from "../harness/bench.ts";

const TICKS_PER_SECOND = 100;

/** Where the processor's time goes during a sync. It needs Linux, and an otherwise idle machine. */
export class CpuMeter {
  readonly #pid: number;
  readonly #start: Record<string, number>;

  constructor(pid: number) {
    this.#pid = pid;
    this.#start = this.#read();
  }

  figures(): Figure[] {
    return Object.entries(this.#read()).map(([subject, seconds]) => ({
      measure: "processor time",
      subject,
      value: seconds - this.#start[subject]!,
      unit: "s",
    }));
  }

  #read(): Record<string, number> {
    if (!existsSync("/proc/self/stat")) return {};
    const all = cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0) / 1000;
    const sluice = secondsOf(`${this.#pid}`);
    const main = secondsOf(`${this.#pid}/task/${this.#pid}`);
    const server = secondsOf("self");
    return {
      "Sluice's main thread": main,
      "Sluice's other threads": sluice - main,
      "RPC server": server,
      "Postgres and the kernel": all - sluice - server,
    };
  }
}

function secondsOf(task: string): number {
  const [user, system] = readFileSync(`/proc/${task}/stat`, "utf8").split(") ")[1]!.split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}
