import { Button, Group, NativeSelect, Paper, Switch, TextInput } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { useEffect, useRef, type ReactNode } from "react";
import { LIVE, api } from "../api/client.ts";
import { Loaded } from "../ui/loaded.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { useUrlState } from "../ui/url-state.ts";
import { LEVELS, LogLines } from "./log-lines.tsx";
import type { Target } from "./target.ts";

const PAGE_SIZE = 100;

/** The URL holds UTC, so that a link means the same to everyone. The input shows local time. */
function TimeInput({ name, label }: { name: string; label: string }): ReactNode {
  const [parameters, change] = useUrlState();
  const time = new Date(parameters.get(name) ?? NaN);
  const local = new Date(Number(time) - time.getTimezoneOffset() * 60_000).toJSON()?.slice(0, 16);
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    // Back changes the time too. A time that is half typed is left alone.
    if (input.current && input.current !== document.activeElement) input.current.value = local ?? "";
  }, [local]);
  return (
    <TextInput
      ref={input}
      type="datetime-local"
      label={label}
      flex="1 1 190px"
      defaultValue={local}
      onChange={(event) => change({ [name]: new Date(event.currentTarget.value).toJSON(), before: null })}
    />
  );
}

export function LogsTab({ target }: { target: Target }): ReactNode {
  const [parameters, change] = useUrlState();
  const [level, search, from, to, before] = ["level", "search", "from", "to", "before"].map(
    (name) => parameters.get(name) ?? undefined,
  );
  const live = !parameters.has("still") && !before;
  // Paging by time stays in place while new lines arrive. One line more shows whether there is another page.
  const params = { ...target, query: { ...target.query, level, search, from, to: before ?? to, first: PAGE_SIZE + 1 } };
  const options = { ...(live && LIVE), refetchOnWindowFocus: live, placeholderData: keepPreviousData };
  const lines = api.useQuery("get", "/v1/tenants/{tenant}/subgraphs/{subgraph}/logs", { params }, options);
  const next = lines.data?.[PAGE_SIZE];
  const filtered = level ?? search ?? from ?? to;
  return (
    <>
      <Group align="flex-end" gap="sm">
        <SearchBox label="Search logs" resets="before" />
        <NativeSelect
          label="Level"
          value={level ?? ""}
          data={[{ value: "", label: "All" }, ...Object.keys(LEVELS)]}
          onChange={(event) => change({ level: event.currentTarget.value, before: null })}
        />
        <TimeInput name="from" label="From" />
        <TimeInput name="to" label="To" />
        <Switch
          label="Live"
          mb={8}
          checked={live}
          onChange={() => change({ still: live ? "1" : null, before: null })}
        />
      </Group>
      <Paper withBorder p="xs">
        <Loaded query={lines}>
          {(entries) => (
            <LogLines
              entries={entries.slice(0, PAGE_SIZE)}
              empty={filtered ? "No line matches." : "Nothing is logged yet."}
            />
          )}
        </Loaded>
      </Paper>
      {(before || next) && (
        <Group justify="space-between">
          <Button variant="default" disabled={!before} onClick={() => change({ before: null }, true)}>
            Newest
          </Button>
          <Button variant="default" disabled={!next} onClick={() => change({ before: next?.timestamp ?? null }, true)}>
            Older
          </Button>
        </Group>
      )}
    </>
  );
}
