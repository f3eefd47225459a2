"use client";

import { Anchor, NativeSelect, Paper, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { answerOf, api, http } from "../api/client.ts";
import { HealthTag, STATES, formatLag } from "../subgraph/health.tsx";
import type { Status } from "../subgraph/target.ts";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { ActionButton, FormDialog, SMALL } from "../ui/form.tsx";
import { formatNumber, shorten } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Page } from "../ui/page.tsx";
import { Tag } from "../ui/tag.tsx";
import { linkTo, useUrlState } from "../ui/url-state.ts";

const REFRESH = { refetchInterval: 5000 };

const isState = (text: string): text is Status["state"] => Object.hasOwn(STATES, text);

export function DeploymentsPage(): ReactNode {
  const [parameters, change] = useUrlState();
  const state = parameters.get("state") ?? "";
  const paging = usePaging(state);
  const query = { ...paging.range, state: isState(state) ? state : undefined };
  const deployments = api.useQuery("get", "/v1/admin/deployments", { params: { query } }, REFRESH);
  const shards = api.useQuery("get", "/v1/admin/system").data?.shards.map(({ name }) => name) ?? [];
  const filter = (
    <NativeSelect
      aria-label="State"
      value={state}
      onChange={(event) => change({ state: event.currentTarget.value })}
      data={[
        { value: "", label: "All states" },
        ...Object.entries(STATES).map(([value, { label }]) => ({ value, label })),
      ]}
    />
  );
  return (
    <Page title="Deployments" description="Of every tenant, the least healthy first." actions={filter}>
      <Paper withBorder p="md">
        <PagedTable
          query={deployments}
          paging={paging}
          empty={state ? `None is ${state}.` : "Nothing is deployed."}
          columns={{
            Subgraph: ({ tenant, subgraphs, hash, network }) => (
              <div>
                <Anchor component={Link} href={linkTo("/subgraph", { tenant, name: subgraphs[0], version: hash })}>
                  {tenant} / {subgraphs.join(", ")}
                </Anchor>
                <Text size="xs" c="dimmed">
                  {shorten(hash)} on {network}
                </Text>
              </div>
            ),
            Health: (row) => (
              <div>
                <HealthTag state={row.state} />
                <Text size="xs" c="dimmed" lineClamp={2} maw={280}>
                  {row.cause}
                </Text>
              </div>
            ),
            Lag: formatLag,
            Entities: ({ entityCount }) => formatNumber(entityCount),
            Shard: ({ shard, move }) => (
              <div>
                {shard}
                {move && !move.error && `; moving to ${move.shard}, ${Math.round(move.progress * 100)}%`}
                {move?.error && (
                  <Text size="xs" maw={280}>
                    <Tag tone="bad">Move failing</Tag> To {move.shard}: {move.error}
                  </Text>
                )}
              </div>
            ),
            Actions: ({ id, shard, move }) => {
              if (move) return <CancelMove id={id} />;
              return shards.length > 1 && <Move id={id} targets={shards.filter((name) => name !== shard)} />;
            },
          }}
        />
      </Paper>
    </Page>
  );
}

function CancelMove({ id }: { id: number }): ReactNode {
  return (
    <ActionButton
      {...SMALL}
      run={() => answerOf(http.POST("/v1/admin/deployments/{id}/move/cancel", { params: { path: { id } } }))}
      done={({ state }) => (state === "cancelled" ? "The move was cancelled" : "The move had already ended")}
    >
      Cancel
    </ActionButton>
  );
}

function Move({ id, targets }: { id: number; targets: string[] }): ReactNode {
  return (
    <FormDialog
      label="Move"
      button={SMALL}
      done="The move has begun"
      onSubmit={(fields) =>
        http.POST("/v1/admin/deployments/{id}/move", {
          params: { path: { id } },
          body: { shard: fields.text("shard") },
        })
      }
    >
      <NativeSelect
        name="shard"
        label="To the shard"
        description="It goes on serving while it is copied."
        data={targets}
      />
    </FormDialog>
  );
}
