import { Progress, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { UNKNOWN, formatCount, formatSeconds } from "../ui/format.ts";
import { Tag, type Tone } from "../ui/tag.tsx";
import type { Status } from "./target.ts";

export const STATES: Record<Status["state"], { label: string; tone: Tone }> = {
  failed: { label: "Failed", tone: "bad" },
  stalled: { label: "Stalled", tone: "warning" },
  unhealthy: { label: "Unhealthy", tone: "warning" },
  behind: { label: "Behind", tone: "warning" },
  syncing: { label: "Syncing", tone: "busy" },
  paused: { label: "Paused", tone: "neutral" },
  synced: { label: "Synced", tone: "good" },
};

export function HealthTag({ state }: Pick<Status, "state">): ReactNode {
  return <Tag tone={STATES[state].tone}>{STATES[state].label}</Tag>;
}

/** Whether it has an error to show: it cannot answer, or is not moving. */
export function isTroubled({ state }: Pick<Status, "state">): boolean {
  return state === "failed" || state === "unhealthy" || state === "stalled";
}

/** The error of a troubled deployment in a table's cell, which has no room for the transaction's hash. */
export function Trouble({ state, cause }: Pick<Status, "state" | "cause">): ReactNode {
  if (!isTroubled({ state })) return null;
  return (
    <Text size="xs" maw={340} lineClamp={3} className="wrap" title={cause ?? undefined}>
      {cause?.replace(/^transaction [\da-f]+: /, "")}
    </Text>
  );
}

/** Rounded down, so that 100% is never said too early. */
function percentOf({ state, progress }: Status): number | null {
  if (state === "synced" || state === "unhealthy") return 100;
  return progress === null ? null : Math.floor(progress * 1000) / 10;
}

export function SyncProgress({ status }: { status: Status }): ReactNode {
  const percent = percentOf(status);
  const remaining = status.secondsRemaining ? `, about ${formatSeconds(Math.ceil(status.secondsRemaining))} left` : "";
  return (
    <Stack gap={4} miw={130}>
      <Progress
        size="sm"
        value={percent ?? 0}
        color={`var(--${STATES[status.state].tone})`}
        aria-label="Sync progress"
      />
      <Text size="xs" c="dimmed" className="figure">
        {percent === null ? "Progress not known" : `${percent}%${remaining}`}
      </Text>
    </Stack>
  );
}

export function formatLag({ lagBlocks }: Pick<Status, "lagBlocks">): string {
  return lagBlocks === null ? UNKNOWN : formatCount(lagBlocks, "block");
}
