import { createClient } from "graphql-ws";
import { onTestFinished } from "vitest";
import { bearer } from "./client.ts";

/** A graphql-ws connection to a query URL, which ends with the test. `results` gives a list that fills as they come. */
export function openSocket(url: string, key: string) {
  const closes = [];
  const client = createClient({
    url: url.replace("http", "ws"),
    connectionParams: { Authorization: `Bearer ${key}` },
    retryAttempts: 0,
    on: { closed: ({ code }) => closes.push(code) },
  });
  onTestFinished(() => client.dispose());
  const results = (query, variables?) => {
    const received = [];
    client.subscribe(
      { query, variables },
      { next: (result) => received.push(result), error: () => {}, complete: () => {} },
    );
    return received;
  };
  return { results, closes };
}

/** The same over server-sent events. */
export function openEvents(url: string, key: string, query: string, variables = {}) {
  const received = [];
  const client = new AbortController();
  onTestFinished(() => client.abort());
  const headers = { ...bearer(key), accept: "text/event-stream" };
  const read = async () => {
    const { body } = await fetch(url, {
      method: "POST",
      headers,
      body: JSON.stringify({ query, variables }),
      signal: client.signal,
    });
    let text = "";
    for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
      const frames = (text + chunk).split("\n\n");
      text = frames.pop();
      for (const frame of frames)
        if (frame.startsWith("event: next")) received.push(JSON.parse(frame.slice(frame.indexOf("{"))));
    }
  };
  read().catch((error) => client.signal.aborted || received.push({ errors: [error] }));
  return received;
}
