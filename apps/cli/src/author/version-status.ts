// What `sluice subgraph status` and `wait` make of a version's status.
import type { SubgraphFailure } from "@sluice/subgraph";
import { formatFailure } from "./format-trace.ts";

type Failure = Omit<SubgraphFailure, "fatal">;

/** The part of the API's answer that the commands read. */
export interface VersionStatus {
  hash: string;
  network: string;
  state: string;
  cause: string | null;
  head: number | null;
  chainHead: number | null;
  lagBlocks: number | null;
  progress: number | null;
  secondsRemaining: number | null;
  entityCount: number;
  reuse: string | null;
  failure: Failure | null;
  nonFatalErrors: Failure[];
}

export interface WaitGoal {
  /** The block to reach. Without one, it must be synced. */
  block?: number;
  allowErrors?: boolean;
}

export type Verdict = { kind: "reached" } | { kind: "waiting" } | { kind: "failed"; message: string };

/** `chainHeadBefore` is the chain's head when the wait began: a synced version may still be a few blocks short of it. */
export function judge(
  status: VersionStatus,
  { block, allowErrors }: WaitGoal,
  chainHeadBefore: number | null,
): Verdict {
  const { state, cause, head, lagBlocks, failure } = status;
  const isRelevant = ({ block: at }: Failure): boolean => block === undefined || !at || at.number <= block;
  const fault = [failure, ...(allowErrors ? [] : status.nonFatalErrors)].find((each) => each && isRelevant(each));
  if (fault) {
    const advice = fault === failure ? "" : "\nIndexing goes on. Add --allow-errors to wait for it all the same.";
    return { kind: "failed", message: formatFailure(fault) + advice };
  }
  const isAtHead = lagBlocks === 0 || (head !== null && chainHeadBefore !== null && head >= chainHeadBefore);
  const isSynced = (state === "synced" || state === "unhealthy") && isAtHead;
  if (block === undefined ? isSynced : head !== null && head >= block) return { kind: "reached" };
  if (state === "failed" || state === "paused")
    return { kind: "failed", message: `It is ${state}. ${cause ?? ""}`.trim() };
  // It has passed the end block of every data source.
  if (lagBlocks === 0 && head !== null && head < (status.chainHead ?? 0) && block !== undefined) {
    return { kind: "failed", message: `It ends at block ${head}, and will not reach block ${block}.` };
  }
  return { kind: "waiting" };
}

export function progressLine({ state, cause, head, chainHead, progress, secondsRemaining }: VersionStatus): string {
  const parts = [
    state,
    head !== null && `block ${head}${chainHead === null ? "" : ` of ${chainHead}`}`,
    progress !== null && progress < 1 && `${Math.floor(progress * 100)}%`,
    secondsRemaining && `${duration(secondsRemaining)} left`,
    state !== "failed" && cause,
  ];
  return parts.filter(Boolean).join(", ");
}

export function formatStatus(status: VersionStatus): string {
  const { hash, network, entityCount, reuse, failure, nonFatalErrors } = status;
  return [
    progressLine(status),
    `${hash} on ${network}, ${entityCount} entities`,
    ...(reuse ? [reuse] : []),
    ...(failure ? [formatFailure(failure)] : []),
    ...nonFatalErrors.map((skipped) => `Skipped ${formatFailure(skipped)}`),
  ].join("\n");
}

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 90 * 60 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
