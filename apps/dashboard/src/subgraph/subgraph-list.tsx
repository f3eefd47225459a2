"use client";

import { Anchor, Button, Group, Paper, Text, TextInput } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { useRouter } from "next/navigation";
import type { ReactNode } from "react";
import { LIVE, api, http } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { FormDialog } from "../ui/form.tsx";
import { UNKNOWN, formatNumber } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Page } from "../ui/page.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { Tag } from "../ui/tag.tsx";
import { linkTo, useUrlState } from "../ui/url-state.ts";
import { HealthTag, SyncProgress, Trouble, formatLag } from "./health.tsx";

export function SubgraphList(): ReactNode {
  const { tenant, canEdit } = useTenant();
  const search = useUrlState()[0].get("search") ?? "";
  const paging = usePaging(search);
  const params = { path: { tenant }, query: { search, ...paging.range } };
  const options = { ...LIVE, placeholderData: keepPreviousData };
  const subgraphs = api.useQuery("get", "/v1/tenants/{tenant}/statuses", { params }, options);
  const actions = canEdit && (
    <>
      <Button variant="default" component={Link} href={linkTo("/from-contract", { tenant })}>
        From a contract
      </Button>
      <NewSubgraph />
    </>
  );
  return (
    <Page title="Subgraphs" actions={actions}>
      <Group>
        <SearchBox label="Search subgraphs" />
      </Group>
      <Paper withBorder p="md">
        <PagedTable
          query={subgraphs}
          paging={paging}
          rowKey={({ name }) => name}
          empty={
            search
              ? "No subgraph has that in its name."
              : `No subgraphs yet.${canEdit ? " Create one to get its deploy commands." : ""}`
          }
          columns={{
            Name: ({ name, current, pending }) => (
              <div>
                <Anchor component={Link} href={linkTo("/subgraph", { tenant, name })} fw={600}>
                  {name}
                </Anchor>
                <Text size="xs" c="dimmed">
                  {current && `${current.label} on ${current.status.network}`}
                </Text>
                {pending && (
                  <>
                    <Group gap={6}>
                      <Text size="xs">{pending.label} is pending</Text>
                      <HealthTag state={pending.status.state} />
                    </Group>
                    <Trouble {...pending.status} />
                  </>
                )}
              </div>
            ),
            Health: ({ current }) => (current ? <HealthTag state={current.status.state} /> : <Tag>Not deployed</Tag>),
            Progress: ({ current }) => current && <SyncProgress status={current.status} />,
            Lag: ({ current }) => (current ? formatLag(current.status) : UNKNOWN),
            Entities: ({ current }) => formatNumber(current?.status.entityCount),
            "Queries, 24 h": ({ queries }) => formatNumber(queries),
          }}
        />
      </Paper>
    </Page>
  );
}

function NewSubgraph(): ReactNode {
  const { tenant } = useTenant();
  const router = useRouter();
  return (
    <FormDialog
      label="New subgraph"
      submit="Create"
      onSubmit={async (fields) => {
        const body = { name: fields.text("name"), description: fields.text("description") || null };
        await http.POST("/v1/tenants/{tenant}/subgraphs", { params: { path: { tenant } }, body });
        router.push(linkTo("/subgraph", { tenant, name: body.name }));
      }}
    >
      <TextInput name="name" label="Name" description="Letters, digits, -, _ and /" required data-autofocus />
      <TextInput name="description" label="Description" />
    </FormDialog>
  );
}
