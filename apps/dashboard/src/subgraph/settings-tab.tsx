import { Checkbox, Group, NumberInput, Radio, Stack, Text, TextInput, Textarea } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, api, http } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { ActionButton, Form, FormDialog, SMALL } from "../ui/form.tsx";
import { formatTime } from "../ui/format.ts";
import { Empty, Section } from "../ui/page.tsx";
import { leaveFor, linkTo } from "../ui/url-state.ts";
import { Dependents, SharedBy } from "./consequences.tsx";
import type { Status, Subgraph, Target } from "./target.ts";

const SUBGRAPH = "/v1/tenants/{tenant}/subgraphs/{subgraph}";
const DEPLOYMENT = "/v1/tenants/{tenant}/deployments/{hash}";

const VISIBILITIES: Record<Subgraph["visibility"], string> = {
  private: "Private: only this tenant's keys",
  published: "Published: listed in the explorer; any tenant's key, at that tenant's expense",
  open: "Open: published, and without a key at your expense",
};

export function SettingsTab({
  target: { path },
  subgraph,
  status,
}: {
  target: Target;
  subgraph: Subgraph;
  status?: Status;
}): ReactNode {
  const { canEdit, isOwner } = useTenant();
  const params = { path };
  if (!canEdit) return <Empty>A developer or an owner can change this subgraph.</Empty>;
  return (
    <>
      {status && <Indexing status={status} />}
      <Section title="About">
        <Form
          submit="Save"
          done="Saved"
          onSubmit={(fields) =>
            http.PATCH(SUBGRAPH, { params, body: { description: fields.text("description") || null } })
          }
        >
          <Textarea name="description" label="Description" defaultValue={subgraph.description ?? ""} maxLength={2000} />
        </Form>
      </Section>
      {isOwner && (
        <Section title="Publishing">
          <Form
            submit="Save publishing"
            done="Saved"
            onSubmit={(fields) => {
              const visibility = fields.choice("visibility", VISIBILITIES);
              const keylessQueriesPerMinute = fields.number("keylessQueriesPerMinute") ?? undefined;
              return http.POST(`${SUBGRAPH}/publish`, { params, body: { visibility, keylessQueriesPerMinute } });
            }}
          >
            <Radio.Group name="visibility" label="Who may query it" defaultValue={subgraph.visibility}>
              <Stack gap="xs" mt="xs">
                {Object.entries(VISIBILITIES).map(([value, label]) => (
                  <Radio key={value} value={value} label={label} />
                ))}
              </Stack>
            </Radio.Group>
            <NumberInput
              name="keylessQueriesPerMinute"
              label="Queries a minute without a key"
              defaultValue={subgraph.keylessQueriesPerMinute}
              min={1}
              maw={280}
            />
          </Form>
        </Section>
      )}
      <Section
        title="Delete this subgraph"
        description="Its endpoints stop answering at once, and every version is removed."
        actions={
          <FormDialog
            label="Delete"
            title={`Delete ${subgraph.name}`}
            button={{ color: "red.9" }}
            danger
            onSubmit={async (fields) => {
              if (fields.text("name") !== subgraph.name) throw new Error("That is not the subgraph's name");
              await http.DELETE(SUBGRAPH, { params });
              await leaveFor(linkTo("/", { tenant: path.tenant }));
            }}
          >
            <Dependents path={path} />
            <TextInput
              name="name"
              label={`Type ${subgraph.name} to confirm`}
              required
              data-autofocus
              autoComplete="off"
            />
          </FormDialog>
        }
      />
    </>
  );
}

const SWITCHES = {
  pause: ["Pause", "Indexing stops. Queries are still answered, with the data so far."],
  resume: ["Resume", "Indexing goes on from where it stopped."],
  restart: ["Restart", "Indexing starts anew from the last block, which tries a failed block again."],
} as const;

function Indexing({ status: { hash, state, cause, head, earliestBlock } }: { status: Status }): ReactNode {
  const { tenant } = useTenant();
  const params = { path: { tenant, hash } };
  const paging = usePaging();
  const operations = api.useQuery(
    "get",
    `${DEPLOYMENT}/operations`,
    { params: { ...params, query: paging.range } },
    LIVE,
  );
  // A suspended tenant's deployment, or one that no version uses, stays paused whatever is pressed here.
  const resumable = cause === "It was paused" ? (["resume"] as const) : [];
  const offered = state === "paused" ? resumable : (["pause", "restart"] as const);
  return (
    <Section title="Indexing">
      <Group gap="xs">
        {offered.map((action) => (
          <FormDialog
            key={action}
            label={SWITCHES[action][0]}
            button={SMALL}
            onSubmit={() => http.POST(`${DEPLOYMENT}/${action}`, { params })}
          >
            <Text size="sm">{SWITCHES[action][1]}</Text>
            <SharedBy hash={hash} />
          </FormDialog>
        ))}
        <FormDialog
          label="Rewind"
          button={SMALL}
          danger
          onSubmit={(fields) =>
            http.POST(`${DEPLOYMENT}/rewind`, { params, body: { block: fields.number("block") ?? "start" } })
          }
        >
          <Text size="sm">
            Everything after the block is undone and indexed again. Until then, queries give older data.
          </Text>
          <SharedBy hash={hash} />
          <NumberInput
            name="block"
            label="Last block to keep"
            description={`From ${earliestBlock ?? 0} to ${head ?? 0}. Empty keeps none.`}
            defaultValue={head ?? undefined}
            allowDecimal={false}
          />
        </FormDialog>
        <FormDialog
          label="Prune"
          button={SMALL}
          danger
          onSubmit={(fields) =>
            http.POST(`${DEPLOYMENT}/prune`, {
              params,
              body: { historyBlocks: fields.number("historyBlocks") ?? 0, once: !fields.flag("always") },
            })
          }
        >
          <Text size="sm">Older blocks can then no longer be queried or rewound to.</Text>
          <SharedBy hash={hash} />
          <NumberInput
            name="historyBlocks"
            label="Blocks of history to keep"
            defaultValue={10_000}
            min={1}
            allowDecimal={false}
            required
          />
          <Checkbox name="always" label="Keep it this short from now on" />
        </FormDialog>
      </Group>
      <PagedTable
        query={operations}
        paging={paging}
        empty="It has not been rewound, pruned or moved."
        columns={{
          Operation: ({ kind }) => kind,
          State: ({ state: outcome, progress, endedAt }) =>
            endedAt ? outcome : `${outcome}, ${Math.round(progress * 100)}%`,
          Begun: ({ createdAt }) => formatTime(createdAt),
          Error: ({ error }) => error,
          Actions: ({ id, kind, endedAt }) =>
            !endedAt &&
            kind !== "move" && (
              <ActionButton
                {...SMALL}
                run={() =>
                  http.POST(`${DEPLOYMENT}/operations/{id}/cancel`, { params: { path: { tenant, hash, id } } })
                }
              >
                Cancel
              </ActionButton>
            ),
        }}
      />
    </Section>
  );
}
