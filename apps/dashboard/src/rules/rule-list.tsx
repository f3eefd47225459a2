import { Anchor, Paper } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, api } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { DataTable } from "../ui/data-table.tsx";
import { formatNumber } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Tag } from "../ui/tag.tsx";
import { linkTo } from "../ui/url-state.ts";
import type { Rule, RuleKind } from "./rule.ts";

export function RuleTag({ rule: { enabled, problem, firing } }: { rule: Rule }): ReactNode {
  if (!enabled) return <Tag>Paused</Tag>;
  if (problem) return <Tag tone="warning">Cannot be checked</Tag>;
  return firing ? <Tag tone="bad">Firing</Tag> : <Tag tone="good">Watching</Tag>;
}

export function RuleList({ kind }: { kind: RuleKind }): ReactNode {
  const { tenant } = useTenant();
  const rules = api.useQuery("get", `/v1/tenants/{tenant}/${kind}`, { params: { path: { tenant } } }, LIVE);
  return (
    <Paper withBorder p="md">
      <Loaded query={rules}>
        {({ items }) => (
          <DataTable
            rows={items}
            empty={`No ${kind} yet.`}
            columns={{
              Name: ({ id, name }) => (
                <Anchor component={Link} href={linkTo(`/${kind}`, { tenant, id })} fw={600}>
                  {name}
                </Anchor>
              ),
              State: (rule) => <RuleTag rule={rule} />,
              Watches: ({ condition }) =>
                [condition.subgraph, condition.entity ?? condition.kind].filter(Boolean).join(" · "),
              "Sends to": ({ channel }) => channel.target,
              Waiting: ({ pending }) => formatNumber(pending),
            }}
          />
        )}
      </Loaded>
    </Paper>
  );
}
