import { Group, NativeSelect, NumberInput, Stack } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { SLOWLY_LIVE, api } from "../api/client.ts";
import { useApiSchema } from "../playground/graphql-endpoint.ts";
import { keysPageOf } from "../playground/query-snippets.tsx";
import { eventStreamSnippet, webSocketSnippet } from "../playground/snippets.ts";
import { collectionsOf, starterSubscription, type Collection } from "../playground/starter-query.ts";
import { formatNumber } from "../ui/format.ts";
import { Loaded, Loading } from "../ui/loaded.tsx";
import { Empty, Section } from "../ui/page.tsx";
import { Snippet } from "../ui/snippet.tsx";
import { Tag } from "../ui/tag.tsx";
import { linkTo } from "../ui/url-state.ts";
import { formatLag } from "./health.tsx";
import { memberEndpoint, queryUrlOf, type Status, type Target } from "./target.ts";

export function LiveTab({ target, status }: { target: Target; status: Status }): ReactNode {
  const params = { path: { tenant: target.path.tenant } };
  const counts = api.useQuery("get", "/v1/tenants/{tenant}/subscriptions", { params }, SLOWLY_LIVE).data;
  const schema = useApiSchema(memberEndpoint(target), status.hash);
  const url = queryUrlOf(target);
  const limit = counts?.limit == null ? "" : ` of ${formatNumber(counts.limit)}`;
  return (
    <>
      <Section
        title="Subscriptions"
        description="Any query can be one. The result comes at once, and again whenever it changes."
        actions={counts && <Tag>{`${formatNumber(counts.open)}${limit} open in this tenant`}</Tag>}
      >
        <Loaded query={schema}>
          {(loaded) => (
            <Examples target={target} head={status.head} collections={collectionsOf(loaded.getQueryType())} />
          )}
        </Loaded>
      </Section>
      <Freshness url={url} status={status} />
    </>
  );
}

function Examples({
  target,
  head,
  collections,
}: {
  target: Target;
  head: number | null;
  collections: Collection[];
}): ReactNode {
  const profile = api.useQuery("get", "/v1/tenants/{tenant}/subgraphs/{subgraph}/profile", { params: target });
  const [chosen, choose] = useState<string>();
  // The examples must not change while they are being copied.
  const [since] = useState(head ?? 0);
  if (profile.isPending) return <Loading />;
  // The type with the most rows is the likeliest to change soon, and one with a time can be shown newest first.
  const rowsOf = ({ type }: Collection): number => profile.data?.tables.find((table) => table.type === type)?.rows ?? 0;
  const dated = (each: Collection): number => Number(Boolean(each.timeField) && rowsOf(each) > 0);
  const [busiest] = collections.toSorted((a, b) => dated(b) - dated(a) || rowsOf(b) - rowsOf(a));
  const collection = collections.find(({ type }) => type === chosen) ?? busiest;
  if (!collection) return <Empty>The schema has no list of entities to give an example of.</Empty>;
  const example = {
    url: queryUrlOf(target),
    query: starterSubscription(collection, since),
    keysPage: keysPageOf(target.path.tenant),
  };
  return (
    <Stack gap="xs">
      <NativeSelect
        label="Entity type"
        description={
          collection.timeField
            ? `The newest first, by ${collection.timeField}.`
            : `No field tells their age, so it lists up to 1,000 that have changed since block ${formatNumber(since)}.`
        }
        maw={520}
        data={collections.map(({ type }) => type)}
        value={collection.type}
        onChange={(event) => choose(event.currentTarget.value)}
      />
      <Snippet label="WebSocket example">{webSocketSnippet(example)}</Snippet>
      <Snippet label="server-sent events example">{eventStreamSnippet(example)}</Snippet>
    </Stack>
  );
}

function Freshness({ url, status }: { url: string; status: Status }): ReactNode {
  const [seconds, setSeconds] = useState<string | number>(60);
  const [blocks, setBlocks] = useState<string | number>("");
  const whole = { min: 0, allowDecimal: false, allowNegative: false };
  return (
    <Section
      title="Freshness"
      description={`This URL gives an error in place of older data. The lag is now ${formatLag(status)}.`}
    >
      <Stack gap="sm">
        <Group>
          <NumberInput label="Most seconds behind the clock" value={seconds} onChange={setSeconds} {...whole} />
          <NumberInput label="Most blocks behind the chain" value={blocks} onChange={setBlocks} {...whole} />
        </Group>
        <Snippet label="URL with a largest lag">
          {linkTo(url, { maxLagSeconds: String(seconds), maxLagBlocks: String(blocks) })}
        </Snippet>
      </Stack>
    </Section>
  );
}
