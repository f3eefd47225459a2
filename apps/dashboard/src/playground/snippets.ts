// Examples that run as they are copied: in a POSIX shell, or saved as a file and run by Node 20.

export interface Example {
  url: string;
  /** On one line. */
  query: string;
  /** The page on which the reader gets an API key. */
  keysPage: string;
}

function curl({ url, query, keysPage }: Example, streamed: boolean): string {
  return [
    `curl ${streamed ? "-N " : ""}'${url}'`,
    `-H "Authorization: Bearer \${API_KEY:?Set API_KEY to an API key from ${keysPage}}"`,
    ...(streamed ? ["-H 'Accept: text/event-stream'"] : []),
    "-H 'Content-Type: application/json'",
    `-d '${JSON.stringify({ query })}'`,
  ].join(" \\\n  ");
}

function nodeScript({ keysPage }: Example, packages: string[], code: string): string {
  const install = packages.length > 0 ? `npm install ${packages.join(" ")} && ` : "";
  return `// Get an API key at ${keysPage}, and save this as example.mjs. Then:
// ${install}API_KEY=<the key> node example.mjs
${code}`;
}

const AUTHORIZATION = "authorization: `Bearer ${process.env.API_KEY}`";

export const QUERY_SNIPPETS: Record<string, (example: Example) => string> = {
  curl: (example) => curl(example, false),
  fetch: (example) =>
    nodeScript(
      example,
      [],
      `const response = await fetch(${JSON.stringify(example.url)}, {
  method: "POST",
  headers: { ${AUTHORIZATION}, "content-type": "application/json" },
  body: JSON.stringify({ query: ${JSON.stringify(example.query)} }),
});
console.dir(await response.json(), { depth: null });`,
    ),
  Apollo: (example) =>
    nodeScript(
      example,
      ["@apollo/client", "graphql", "rxjs"],
      `import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";

const client = new ApolloClient({
  link: new HttpLink({ uri: ${JSON.stringify(example.url)}, headers: { ${AUTHORIZATION} } }),
  cache: new InMemoryCache(),
});
console.dir(await client.query({ query: gql\`${example.query}\` }), { depth: null });`,
    ),
};

export const eventStreamSnippet = (example: Example): string => curl(example, true);

/** Node 20 has no WebSocket of its own. */
export const webSocketSnippet = (example: Example): string =>
  nodeScript(
    example,
    ["graphql-ws", "graphql", "ws"],
    `import { createClient } from "graphql-ws";
import WebSocket from "ws";

const client = createClient({
  url: ${JSON.stringify(example.url.replace(/^http/, "ws"))},
  webSocketImpl: WebSocket,
  connectionParams: { ${AUTHORIZATION} },
});
for await (const result of client.iterate({ query: ${JSON.stringify(example.query)} })) {
  console.dir(result, { depth: null });
}`,
  );
