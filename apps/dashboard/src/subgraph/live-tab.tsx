import { Group, NumberInput, Stack } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { SLOWLY_LIVE, api } from "../api/client.ts";
import { useApiSchema } from "../playground/graphql-endpoint.ts";
import { starterQuery } from "../playground/starter-query.ts";
import { formatNumber } from "../ui/format.ts";
import { Loaded } from "../ui/loaded.tsx";
import { Section } from "../ui/page.tsx";
import { Snippet } from "../ui/snippet.tsx";
import { Tag } from "../ui/tag.tsx";
import { linkTo } from "../ui/url-state.ts";
import { formatLag } from "./health.tsx";
import { memberEndpoint, queryUrlOf, type Status, type Target } from "./target.ts";

const overSocket = (url: string, query: string): string => `import { createClient } from "graphql-ws";

const client = createClient({
  url: ${JSON.stringify(url.replace(/^http/, "ws"))},
  connectionParams: { authorization: \`Bearer \${API_KEY}\` },
});
for await (const { data } of client.iterate({ query: ${JSON.stringify(query)} })) {
  console.log(data);
}`;

const overEvents = (url: string, query: string): string => `curl -N '${url}' \\
  -H "Authorization: Bearer $API_KEY" \\
  -H 'Accept: text/event-stream' \\
  -H 'Content-Type: application/json' \\
  -d '${JSON.stringify({ query })}'`;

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
          {(loaded) => {
            const query = `subscription ${starterQuery(loaded, { withBlock: false }).replace(/\s+/g, " ")}`;
            return (
              <Stack gap="xs">
                <Snippet label="WebSocket example">{overSocket(url, query)}</Snippet>
                <Snippet label="server-sent events example">{overEvents(url, query)}</Snippet>
              </Stack>
            );
          }}
        </Loaded>
      </Section>
      <Freshness url={url} status={status} />
    </>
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
