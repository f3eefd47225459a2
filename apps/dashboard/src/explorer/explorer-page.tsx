"use client";

import { Anchor, Group, Paper, SimpleGrid, Text } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { SLOWLY_LIVE, api } from "../api/client.ts";
import { HealthTag } from "../subgraph/health.tsx";
import { Pages, usePaging } from "../ui/data-table.tsx";
import { formatNumber } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Empty, Page } from "../ui/page.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { linkTo, useUrlState } from "../ui/url-state.ts";

export function ExplorerPage(): ReactNode {
  const search = useUrlState()[0].get("search") ?? "";
  const paging = usePaging(search);
  const params = { query: { search, ...paging.range } };
  const found = api.useQuery("get", "/v1/explorer", { params }, { ...SLOWLY_LIVE, placeholderData: keepPreviousData });
  return (
    <Page title="Explorer" description="Subgraphs that their owners have published.">
      <Group>
        <SearchBox label="Search by name, description or owner" />
      </Group>
      <Loaded query={found}>
        {({ items, total }) => (
          <div>
            {total === 0 && (
              <Empty>
                {search ? "Nothing matches." : "Nothing is published yet. Owners do so in a subgraph's settings."}
              </Empty>
            )}
            <SimpleGrid cols={{ base: 1, sm: 2, lg: 3 }} spacing="sm">
              {items.map(({ tenant: owner, name, description, network, state, block }) => (
                <Paper key={`${owner}/${name}`} component="article" withBorder p="md">
                  <Group justify="space-between" align="flex-start" wrap="nowrap">
                    <Anchor
                      component={Link}
                      href={linkTo("/explorer/subgraph", { owner, name })}
                      fw={600}
                      className="wrap"
                    >
                      {name}
                    </Anchor>
                    <HealthTag state={state} />
                  </Group>
                  <Text size="sm" lineClamp={2} mih={40} my="xs" className="wrap">
                    {description}
                  </Text>
                  <Text size="xs" c="dimmed" className="wrap">
                    {owner} · {network} · block {formatNumber(block)}
                  </Text>
                </Paper>
              ))}
            </SimpleGrid>
            <Pages paging={paging} total={total} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
