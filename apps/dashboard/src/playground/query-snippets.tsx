import { SegmentedControl, Stack } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { Snippet } from "../ui/snippet.tsx";
import { linkTo } from "../ui/url-state.ts";
import { QUERY_SNIPPETS } from "./snippets.ts";

export const keysPageOf = (tenant: string): string => linkTo(`${location.origin}/keys`, { tenant });

export function QuerySnippets({ tenant, url, query }: { tenant: string; url: string; query: string }): ReactNode {
  const example = { url, query: query.replace(/\s+/g, " "), keysPage: keysPageOf(tenant) };
  const [client, setClient] = useState("curl");
  return (
    <Stack gap="xs">
      <SegmentedControl
        size="xs"
        w="fit-content"
        aria-label="Client"
        data={Object.keys(QUERY_SNIPPETS)}
        value={client}
        onChange={setClient}
      />
      <Snippet label={`${client} example`}>{QUERY_SNIPPETS[client]?.(example) ?? ""}</Snippet>
    </Stack>
  );
}
