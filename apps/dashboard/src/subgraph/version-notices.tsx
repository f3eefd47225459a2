import { Alert, Button } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, api } from "../api/client.ts";
import { SMALL } from "../ui/form.tsx";
import { useUrlState } from "../ui/url-state.ts";
import type { Status, Target } from "./target.ts";

/** A line above the tabs, with a button that shows another version. Null is the current one. */
export function VersionNotice({
  button,
  version,
  color,
  children,
}: {
  button: string;
  version: string | null;
  color?: string;
  children: ReactNode;
}): ReactNode {
  const [, change] = useUrlState();
  return (
    <Alert role="status" color={color} className="wrap">
      {children}
      <Button {...SMALL} ml="sm" onClick={() => change({ version }, true)}>
        {button}
      </Button>
    </Alert>
  );
}

const HELD_BACK: Partial<Record<Status["state"], { text: string; color: string }>> = {
  failed: { text: "has failed, and does not go live", color: "red" },
  unhealthy: { text: "has skipped errors, and goes live only if you promote it", color: "orange" },
  stalled: { text: "is stalled, and goes live once it has synced", color: "orange" },
  paused: { text: "is paused, and goes live once it is resumed and has synced", color: "gray" },
};

export function PendingVersion({
  path,
  label,
  hash,
}: Pick<Target, "path"> & { label: string; hash: string }): ReactNode {
  const params = { path, query: { version: hash } };
  const { data: status } = api.useQuery("get", "/v1/tenants/{tenant}/subgraphs/{subgraph}/status", { params }, LIVE);
  const heldBack = status && HELD_BACK[status.state];
  const text = status ? (heldBack?.text ?? "goes live once it has synced") : "is pending";
  return (
    <VersionNotice button="View it" version={hash} color={heldBack?.color}>
      {label} {text}
      {status?.cause && status.state !== "paused" ? `: ${status.cause}` : "."}
    </VersionNotice>
  );
}
