import type { ReactNode } from "react";
import type { Answer } from "../api/client.ts";
import { DataTable } from "../ui/data-table.tsx";
import { formatBytes, formatCount, formatNumber } from "../ui/format.ts";
import { Section } from "../ui/page.tsx";

type Bill = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/profile">["timings"]["providerBill"];

/** A cause such as `transaction.from` names what a handler read; the others are kinds of work. */
const isField = (cause: string): boolean => /^(block|transaction|receipt)(\.|$)/.test(cause);

export function ProviderBill({ bill }: { bill: Bill }): ReactNode {
  const calls = bill.reduce((sum, line) => sum + line.calls, 0);
  const bytes = bill.reduce((sum, line) => sum + line.bytes, 0);
  const advice = bill.some(({ cause }) => isField(cause))
    ? " A field is fetched only where a handler reads it, so its calls end when the mapping stops reading it."
    : "";
  return (
    <Section
      title="Provider calls"
      description={calls ? `${formatCount(calls, "call")} and ${formatBytes(bytes)} so far.${advice}` : undefined}
    >
      <DataTable
        rows={bill}
        empty="No call to an EVM provider has been counted for it."
        columns={{
          Cause: ({ cause }) => <span className={isField(cause) ? "mono" : undefined}>{cause}</span>,
          Method: ({ method }) => <span className="mono">{method}</span>,
          Calls: (line) => formatNumber(line.calls),
          Received: (line) => formatBytes(line.bytes),
        }}
      />
    </Section>
  );
}
