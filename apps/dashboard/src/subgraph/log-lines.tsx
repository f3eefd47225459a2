import type { ReactNode } from "react";
import type { Answer } from "../api/client.ts";
import { Empty } from "../ui/page.tsx";
import type { Tone } from "../ui/tag.tsx";

type Entry = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/logs">[number];

export const LEVELS: Record<Entry["level"], Tone> = {
  critical: "bad",
  error: "bad",
  warning: "warning",
  info: "neutral",
  debug: "neutral",
};

const clock = new Intl.DateTimeFormat("en", {
  month: "short",
  day: "2-digit",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});

export function LogLines({ entries, empty }: { entries: Entry[]; empty: string }): ReactNode {
  if (entries.length === 0) return <Empty>{empty}</Empty>;
  return (
    <ol className="log" aria-label="Log lines">
      {entries.map(({ id, timestamp, level, text, arguments: pairs, meta }) => {
        // The text ends with the arguments, which are shown apart.
        const suffix = pairs.map(({ key, value }) => `, ${key}: ${value}`).join("");
        const details = pairs.map(({ key, value }) => `${key}=${value}`);
        if (meta.line > 0) details.push(`${meta.module}:${meta.line}`);
        return (
          <li key={id} data-tone={LEVELS[level]}>
            <time dateTime={timestamp} title={timestamp}>
              {clock.format(new Date(timestamp))}
            </time>
            <b>{level}</b>
            <p>
              <span>{text.endsWith(suffix) ? text.slice(0, text.length - suffix.length) : text}</span>{" "}
              <small>{details.join(" ")}</small>
            </p>
          </li>
        );
      })}
    </ol>
  );
}
