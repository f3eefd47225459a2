import { Anchor } from "@mantine/core";
import type { Answer } from "../api/client.ts";
import type { Columns } from "../ui/data-table.tsx";
import { formatMoney, formatTime } from "../ui/format.ts";
import { Tag } from "../ui/tag.tsx";

export const INVOICE_COLUMNS: Columns<Answer<"/v1/tenants/{tenant}/billing/invoices">["items"][number]> = {
  Invoice: ({ id, number, url }) =>
    url ? (
      <Anchor href={url} target="_blank" rel="noreferrer">
        {number ?? id}
      </Anchor>
    ) : (
      (number ?? id)
    ),
  Date: ({ createdAt }) => formatTime(createdAt),
  State: ({ status }) => (
    <Tag tone={status === "paid" ? "good" : status === "open" ? "warning" : "neutral"}>{status}</Tag>
  ),
  Total: ({ totalCents, currency }) => formatMoney(totalCents, currency),
  Owed: ({ remainingCents, currency }) => formatMoney(remainingCents, currency),
};
