import { SegmentedControl, Stack } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { Snippet } from "../ui/snippet.tsx";

const SNIPPETS: Record<string, (url: string, query: string) => string> = {
  curl: (url, query) => `curl '${url}' \\
  -H "Authorization: Bearer $API_KEY" \\
  -H 'Content-Type: application/json' \\
  -d '${JSON.stringify({ query })}'`,
  fetch: (url, query) => `const response = await fetch(${JSON.stringify(url)}, {
  method: "POST",
  headers: { authorization: \`Bearer \${API_KEY}\`, "content-type": "application/json" },
  body: JSON.stringify({ query: ${JSON.stringify(query)} }),
});
const { data, errors } = await response.json();`,
  Apollo: (url, query) => `import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";

const client = new ApolloClient({
  link: new HttpLink({ uri: ${JSON.stringify(url)}, headers: { authorization: \`Bearer \${API_KEY}\` } }),
  cache: new InMemoryCache(),
});
const { data } = await client.query({ query: gql\`${query}\` });`,
};

export function QuerySnippets({ url, query }: { url: string; query: string }): ReactNode {
  const [client, setClient] = useState("curl");
  return (
    <Stack gap="xs">
      <SegmentedControl
        size="xs"
        w="fit-content"
        aria-label="Client"
        data={Object.keys(SNIPPETS)}
        value={client}
        onChange={setClient}
      />
      <Snippet label={`${client} example`}>{SNIPPETS[client]?.(url, query.replace(/\s+/g, " ")) ?? ""}</Snippet>
    </Stack>
  );
}
