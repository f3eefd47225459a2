import { NativeSelect, TextInput } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, answerOf, api, http, type Body } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import { ActionButton, FormDialog, SMALL } from "../ui/form.tsx";
import { formatNumber, formatTime } from "../ui/format.ts";
import { Section } from "../ui/page.tsx";
import { Snippet } from "../ui/snippet.tsx";
import { Tag } from "../ui/tag.tsx";
import { useUrlState } from "../ui/url-state.ts";
import type { RuleKind } from "./rule.ts";

const STATUSES = ["pending", "delivered", "failed"] as const;
const TONES = { pending: "busy", delivered: "good", failed: "bad" } as const;

function describeReplay({ queued }: { queued: number }): string {
  if (queued === 0) return "No delivery matched, so none was queued";
  return queued === 1 ? "1 delivery was queued again" : `${formatNumber(queued)} deliveries were queued again`;
}

/** A rule's queue and log. */
export function Deliveries({ kind, id }: { kind: RuleKind; id: string }): ReactNode {
  const { tenant, canEdit } = useTenant();
  const route = `/v1/tenants/{tenant}/${kind}/{id}` as const;
  const params = { path: { tenant, id } };
  const [parameters, change] = useUrlState();
  const status = STATUSES.find((name) => name === parameters.get("status"));
  const paging = usePaging(status);
  const query = { ...paging.range, status };
  const deliveries = api.useQuery("get", `${route}/deliveries`, { params: { ...params, query } }, LIVE);
  const replay = (body: Body<`${typeof route}/replay`>): Promise<{ queued: number }> =>
    answerOf(http.POST(`${route}/replay`, { params, body }));
  const actions = (
    <>
      <NativeSelect
        aria-label="Status"
        size="xs"
        value={status ?? ""}
        data={[{ value: "", label: "Any status" }, ...STATUSES]}
        onChange={(event) => change({ status: event.currentTarget.value })}
      />
      {canEdit && (
        <FormDialog
          label="Replay the failed"
          button={SMALL}
          done={describeReplay}
          onSubmit={(fields) => replay({ since: new Date(fields.text("since")).toISOString(), status: "failed" })}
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
      )}
    </>
  );
  return (
    <Section title="Deliveries" actions={actions}>
      <PagedTable
        query={deliveries}
        paging={paging}
        // A replay repeats an id.
        rowKey={(delivery) => `${delivery.id} ${delivery.createdAt}`}
        empty={status ? `No delivery is ${status}.` : "Nothing has been sent yet."}
        columns={{
          Event: (delivery) => (
            <details>
              <summary>{delivery.type}</summary>
              <Snippet label={delivery.id}>{JSON.stringify(delivery.data, null, 2)}</Snippet>
            </details>
          ),
          State: (delivery) => <Tag tone={TONES[delivery.status]}>{delivery.status}</Tag>,
          Tries: ({ attempts }) => attempts,
          Answer: ({ error, httpStatus }) => error ?? httpStatus,
          Queued: ({ createdAt }) => formatTime(createdAt),
          Actions: (delivery) =>
            canEdit &&
            delivery.status !== "pending" && (
              <ActionButton {...SMALL} done={describeReplay} run={() => replay({ ids: [delivery.id] })}>
                Replay
              </ActionButton>
            ),
        }}
      />
    </Section>
  );
}
