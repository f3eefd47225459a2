import { spawn, type SpawnOptions } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * Becomes the command, leaving behind a watcher that interrupts it when our end of its input closes. That happens
 * however this process dies, so no server is orphaned.
 */
const WATCHED = `exec 9<&0; (trap '' INT TERM HUP; read _ <&9; kill -INT $$) >/dev/null 2>&1 & exec "$@" 9<&- </dev/null`;
const KEPT_OUTPUT = 4000;

export interface OwnedProcess {
  /** Resolves with the exit code, which is null after a signal. */
  exited: Promise<number | null>;
  /** The end of what it wrote. */
  output(): string;
  /** Polls until the check holds, or gives false if the process ends first. */
  until(check: () => Promise<boolean>): Promise<boolean>;
  stop(): Promise<void>;
}

/** It gets a process group of its own, so that Ctrl-C reaches it only after those who use it have stopped. */
export function spawnOwned(
  command: string,
  args: string[],
  { descriptor, ...options }: SpawnOptions & { descriptor?: number } = {},
): OwnedProcess {
  const child = spawn("/bin/sh", ["-c", WATCHED, "sh", command, ...args], {
    ...options,
    detached: true,
    stdio: ["pipe", "pipe", "pipe", descriptor ?? "ignore"],
  });
  let output = "";
  let running = true;
  const keep = (text: unknown): void => {
    output = (output + String(text)).slice(-KEPT_OUTPUT);
  };
  child.stdout!.on("data", keep);
  child.stderr!.on("data", keep);
  const exited = new Promise<number | null>((resolve) => {
    // Its last words may arrive after its exit, and its children may hold the pipes for long.
    child.on("exit", (code) => setTimeout(resolve, 50, code));
    child.on("error", (error) => (keep(error.message), resolve(127)));
  }).finally(() => {
    running = false;
  });

  return {
    exited,
    output: () => output.trim(),
    async until(check) {
      for (; running; await sleep(50)) if (await check().catch(() => false)) return true;
      return false;
    },
    async stop() {
      child.kill("SIGINT");
      await exited;
    },
  };
}
