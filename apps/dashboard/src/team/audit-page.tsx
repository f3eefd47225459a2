"use client";

import { Paper } from "@mantine/core";
import type { ReactNode } from "react";
import { api } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { formatTime, shorten } from "../ui/format.ts";
import { Page } from "../ui/page.tsx";
import { describeDetails } from "./audit-details.ts";

export function AuditPage(): ReactNode {
  const { tenant } = useTenant();
  const paging = usePaging();
  const events = api.useQuery("get", "/v1/tenants/{tenant}/audit", {
    params: { path: { tenant }, query: paging.range },
  });
  return (
    <Page title="Audit log" description="Who changed what, newest first.">
      <Paper withBorder p="md">
        <PagedTable
          query={events}
          paging={paging}
          empty="Nothing has been changed yet."
          columns={{
            When: ({ at }) => formatTime(at),
            Who: ({ actor }) => (actor.startsWith("0x") ? <span title={actor}>{shorten(actor)}</span> : actor),
            Action: ({ action }) => action,
            Details: ({ details }) =>
              describeDetails(details).map((line) => (
                <div key={line} className="wrap">
                  {line}
                </div>
              )),
          }}
        />
      </Paper>
    </Page>
  );
}
