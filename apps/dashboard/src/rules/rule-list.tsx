import { Anchor, Paper, Text } from "@mantine/core";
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

export function RuleTag({ rule: { enabled, problem, failing, firing } }: { rule: Rule }): ReactNode {
  if (!enabled) return problem ? <Tag tone="bad">Stopped</Tag> : <Tag>Paused</Tag>;
  if (failing) return <Tag tone="bad">Failing</Tag>;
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
              State: (rule) => (
                <div>
                  <RuleTag rule={rule} />
                  <Text size="xs" c="dimmed" lineClamp={2} maw={280}>
                    {(rule.enabled && rule.failing?.cause) || rule.problem}
                  </Text>
                </div>
              ),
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
