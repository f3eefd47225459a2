import { Alert, Text, TextInput } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { LIVE, answerOf, api, http } from "../api/client.ts";
import { useTenant } from "../shell/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { ActionButton, FormDialog, SMALL } from "../ui/form.tsx";
import { formatTime } from "../ui/format.ts";
import { Loaded } from "../ui/loaded.tsx";
import { Facts, Page, Section } from "../ui/page.tsx";
import { SecretDialog, Snippet } from "../ui/snippet.tsx";
import { Tag } from "../ui/tag.tsx";
import { leaveFor } from "../ui/url-state.ts";
import { CONDITIONS, valueAt } from "./rule-inputs.tsx";
import { RuleTag } from "./rule-list.tsx";
import type { Rule, RuleKind } from "./rule.ts";

const TONES = { pending: "busy", delivered: "good", failed: "bad" } as const;

function factsOf({ condition, channel, template, cooldownSeconds }: Rule): Record<string, ReactNode> {
  const { label, inputs = [] } = CONDITIONS[condition.kind] ?? {};
  const shown = (value: unknown): string | undefined => (typeof value === "string" ? value : JSON.stringify(value));
  return {
    When: label,
    ...Object.fromEntries(inputs.map((input) => [input.label, shown(valueAt(condition, input.path))])),
    "Sends to": `${channel.kind}: ${channel.target}`,
    Message: template,
    "Cool-down": cooldownSeconds ? `${cooldownSeconds} s` : null,
  };
}

/** One webhook or alert, with its deliveries. `edit` gives the button that changes it. */
export function RulePage({ kind, id, edit }: { kind: RuleKind; id: string; edit(rule: Rule): ReactNode }): ReactNode {
  const { tenant, canEdit } = useTenant();
  const route = `/v1/tenants/{tenant}/${kind}/{id}` as const;
  const params = { path: { tenant, id } };
  const rule = api.useQuery("get", route, { params }, LIVE);
  const [secret, setSecret] = useState<string | null>(null);
  const test = async (): Promise<void> => {
    const { status, error } = await answerOf(http.POST(`${route}/test`, { params }));
    if (status !== "delivered") throw new Error(`The test was not delivered: ${error}`);
  };
  const actions = (found: Rule): ReactNode => (
    <>
      <ActionButton {...SMALL} run={test} done="The test was delivered">
        Send a test
      </ActionButton>
      {edit(found)}
      <ActionButton {...SMALL} run={() => http.PATCH(route, { params, body: { enabled: !found.enabled } })}>
        {found.enabled ? "Pause" : "Resume"}
      </ActionButton>
      {found.channel.kind === "webhook" && (
        <FormDialog
          label="New secret"
          button={SMALL}
          danger
          onSubmit={async () => setSecret((await answerOf(http.POST(`${route}/secret`, { params }))).secret)}
        >
          <Text size="sm">Deliveries are signed with the new secret from now on.</Text>
        </FormDialog>
      )}
      <FormDialog
        label="Delete"
        button={SMALL}
        danger
        onSubmit={() => http.DELETE(route, { params }).then(() => leaveFor(`/${kind}`))}
      >
        <Text size="sm">Its deliveries go too, also those that have not been sent.</Text>
      </FormDialog>
    </>
  );
  return (
    <Loaded query={rule}>
      {(found) => (
        <Page title={found.name} actions={<RuleTag rule={found} />}>
          {found.problem && <Alert color="orange">{found.problem}</Alert>}
          <Section title="Rule" actions={canEdit && actions(found)}>
            <Facts rows={factsOf(found)} />
          </Section>
          <Deliveries kind={kind} id={id} />
          <SecretDialog label="signing secret" secret={secret} close={() => setSecret(null)} />
        </Page>
      )}
    </Loaded>
  );
}

function Deliveries({ kind, id }: { kind: RuleKind; id: string }): ReactNode {
  const { tenant, canEdit } = useTenant();
  const route = `/v1/tenants/{tenant}/${kind}/{id}` as const;
  const params = { path: { tenant, id } };
  const paging = usePaging();
  const deliveries = api.useQuery(
    "get",
    `${route}/deliveries`,
    { params: { ...params, query: paging.range } },
    {
      ...LIVE,
      // A replay repeats an id, so ids cannot tell these rows apart.
      select: (page) => ({ ...page, items: page.items.map((delivery) => ({ delivery })) }),
    },
  );
  const replayFailed = (
    <FormDialog
      label="Replay the failed"
      button={SMALL}
      done="Queued again"
      onSubmit={(fields) =>
        http.POST(`${route}/replay`, {
          params,
          body: { since: new Date(fields.text("since")).toISOString(), status: "failed" },
        })
      }
    >
      <TextInput
        name="since"
        type="datetime-local"
        label="Since"
        description="They are sent in order, with the same ids."
        required
        data-autofocus
      />
    </FormDialog>
  );
  return (
    <Section title="Deliveries" actions={canEdit && replayFailed}>
      <PagedTable
        query={deliveries}
        paging={paging}
        empty="Nothing has been sent yet."
        columns={{
          Event: ({ delivery }) => (
            <details>
              <summary>{delivery.type}</summary>
              <Snippet label={delivery.id}>{JSON.stringify(delivery.data, null, 2)}</Snippet>
            </details>
          ),
          State: ({ delivery: { status } }) => <Tag tone={TONES[status]}>{status}</Tag>,
          Tries: ({ delivery }) => delivery.attempts,
          Answer: ({ delivery }) => delivery.error ?? delivery.httpStatus,
          Queued: ({ delivery }) => formatTime(delivery.createdAt),
          Actions: ({ delivery }) =>
            canEdit &&
            delivery.status !== "pending" && (
              <ActionButton
                {...SMALL}
                done="Queued again"
                run={() => http.POST(`${route}/replay`, { params, body: { ids: [delivery.id] } })}
              >
                Replay
              </ActionButton>
            ),
        }}
      />
    </Section>
  );
}
