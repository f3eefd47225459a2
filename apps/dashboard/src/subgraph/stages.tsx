import { Group, Progress, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import type { Answer } from "../api/client.ts";
import { formatMs } from "../ui/format.ts";
import { Empty } from "../ui/page.tsx";

type Timings = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/profile">["timings"];

/** A bar for each thing that holds indexing up. */
export function Stages({ timings }: { timings: Timings }): ReactNode {
  const handlersMs = Object.values(timings.handlers).reduce((sum, { ms }) => sum + ms, 0);
  // Both are estimates of parts of the handlers' time, so after a few runs they can exceed it.
  const arithmeticMs = Math.min(timings.arithmeticMs, handlersMs);
  const copyingMs = Math.min(timings.copyingMs, handlersMs - arithmeticMs);
  const stages = Object.entries({
    Provider: timings.providerMs,
    "Contract calls": timings.callsMs,
    "Handlers' own code": handlersMs - arithmeticMs - copyingMs,
    Arithmetic: arithmeticMs,
    "Entity copying": copyingMs,
    "Proof of indexing": timings.proofMs,
    Database: timings.databaseMs,
    "Look-ahead": timings.lookAheadMs,
  });
  const total = stages.reduce((sum, [, ms]) => sum + ms, 0);
  if (total === 0) return <Empty>Nothing has been measured yet.</Empty>;
  return (
    <Stack gap="xs">
      {stages.map(([stage, ms]) => (
        <Group key={stage} wrap="nowrap" gap="sm">
          <Text size="sm" w={135}>
            {stage}
          </Text>
          <Progress flex={1} size="lg" color="indigo.5" value={(100 * ms) / total} aria-label={stage} />
          <Text size="sm" w={110} ta="right" className="figure">
            {formatMs(ms)}, {Math.round((100 * ms) / total)}%
          </Text>
        </Group>
      ))}
      {timings.proofWorkMs > 0 && (
        <Text size="sm" c="dimmed">
          Hashing the proof of indexing took {formatMs(timings.proofWorkMs)} in all. Only the time that commits waited
          for it counts above.
        </Text>
      )}
    </Stack>
  );
}
