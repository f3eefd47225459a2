"use client";

import { PasswordInput } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { SLOWLY_LIVE, api } from "../api/client.ts";
import { Playground } from "../playground/lazy-playground.tsx";
import { SchemaBrowser } from "../schema/schema-browser.tsx";
import { HealthTag } from "../subgraph/health.tsx";
import { formatNumber, formatTime } from "../ui/format.ts";
import { Loaded } from "../ui/loaded.tsx";
import { Page, Stats } from "../ui/page.tsx";
import { Snippet } from "../ui/snippet.tsx";
import { Tabs, useTab } from "../ui/tabs.tsx";
import { useUrlState } from "../ui/url-state.ts";

const TABS = ["Playground", "Schema"];

export function PublishedPage(): ReactNode {
  const [parameters] = useUrlState();
  const path = { owner: parameters.get("owner") || "nobody", subgraph: parameters.get("name") || "unnamed" };
  const subgraph = api.useQuery("get", "/v1/explorer/{owner}/{subgraph}", { params: { path } }, SLOWLY_LIVE);
  const tab = useTab(TABS);
  return (
    <Loaded query={subgraph}>
      {(found) => {
        const { tenant: owner, name, hash } = found;
        const url = `${location.origin}/public/${owner}/${name}`;
        return (
          <Page
            title={`${owner} / ${name}`}
            description={found.description}
            actions={<HealthTag state={found.state} />}
          >
            <Stats
              items={[
                ["Network", found.network],
                ["Block", formatNumber(found.block), `of ${formatNumber(found.chainBlock)}`],
                ["Access", found.visibility === "open" ? "No key" : "Any key"],
                ["Version", found.label, formatTime(found.deployedAt)],
              ]}
            />
            <Snippet label="query URL">{url}</Snippet>
            <Tabs names={TABS} subject={{ owner, name }} />
            {tab === "Schema" && <SchemaBrowser source={found.schema} />}
            {tab === "Playground" && <PublicPlayground url={url} hash={hash} needsKey={found.visibility !== "open"} />}
          </Page>
        );
      }}
    </Loaded>
  );
}

function PublicPlayground({ url, hash, needsKey }: { url: string; hash: string; needsKey: boolean }): ReactNode {
  const [apiKey, setApiKey] = useState("");
  if (!needsKey) return <Playground endpoint={{ url }} hash={hash} />;
  return (
    <>
      <PasswordInput
        label="API key"
        description="Any tenant's key works, at that tenant's expense. This page does not keep it."
        autoComplete="off"
        maw={480}
        value={apiKey}
        onChange={(event) => setApiKey(event.currentTarget.value.trim())}
      />
      {apiKey.length >= 32 && <Playground endpoint={{ url, apiKey }} hash={hash} />}
    </>
  );
}
