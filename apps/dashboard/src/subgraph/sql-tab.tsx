import { Group, Paper, Text, Textarea } from "@mantine/core";
import { useSessionStorage } from "@mantine/hooks";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { answerOf, api, http } from "../api/client.ts";
import { DataTable } from "../ui/data-table.tsx";
import { download } from "../ui/download.ts";
import { BusyButton } from "../ui/form.tsx";
import { formatCount, formatMs } from "../ui/format.ts";
import { Loaded, Problem } from "../ui/loaded.tsx";
import { referenceOf, type Target } from "./target.ts";

type Row = Record<string, unknown>;

export function SqlTab({ target }: { target: Target }): ReactNode {
  const schema = api.useQuery("get", "/v1/tenants/{tenant}/subgraphs/{subgraph}/schema", { params: target });
  return <Loaded query={schema}>{({ sqlTables }) => <Console target={target} tables={sqlTables} />}</Loaded>;
}

/** A table may be named like a keyword, as `user` is. An aggregation's name ends in its interval, as `stats('hour')`. */
const quoted = (table: string): string => table.replace(/^\w+/, '"$&"');

/** A number keeps its digits as text, since a BigInt column does not fit a double. */
function parseExactly(json: string): { data?: Row[]; error?: string } {
  return JSON.parse(json, (_key, value, context?: { source?: string }) =>
    typeof value === "number" ? (context?.source ?? value) : value,
  );
}

function Console({ target, tables }: { target: Target; tables: string[] }): ReactNode {
  const path = { tenant: target.path.tenant, subgraph: referenceOf(target) };
  const [query, setQuery] = useSessionStorage({
    key: `sql:${path.tenant}/${target.path.subgraph}`,
    defaultValue: `select * from ${quoted(tables[0] ?? "")} limit 20`,
    getInitialValueInEffect: false,
  });
  const run = useMutation({
    async mutationFn(mode: "data" | "csv") {
      const request = { params: { path }, parseAs: "text" } as const;
      const send = (as: typeof mode): Promise<string | undefined> =>
        answerOf(http.POST("/v1/tenants/{tenant}/subgraphs/{subgraph}/sql", { ...request, body: { query, mode: as } }));
      const started = performance.now();
      if (mode === "csv") {
        download("query.csv", new Blob([(await send(mode)) ?? ""], { type: "text/csv" }));
        return null;
      }
      const { data, error } = parseExactly((await send(mode)) ?? "{}");
      if (!data) throw new Error(error);
      return { rows: data, ms: performance.now() - started };
    },
  });
  const cell = (value: unknown): ReactNode => (
    <span className="mono">{typeof value === "string" ? value : JSON.stringify(value)}</span>
  );
  return (
    <>
      <Textarea
        label="Read-only SQL, at the latest block"
        description={`Postgres's dialect, with snake_case names. Tables: ${tables.join(", ")}`}
        classNames={{ input: "mono" }}
        autosize
        minRows={5}
        spellCheck={false}
        value={query}
        onChange={(event) => setQuery(event.currentTarget.value)}
        onKeyDown={(event) =>
          event.key === "Enter" && (event.metaKey || event.ctrlKey) && !run.isPending && run.mutate("data")
        }
      />
      <Group gap="xs">
        <BusyButton
          title="Ctrl+Enter"
          busy={run.isPending && run.variables === "data"}
          onClick={() => run.mutate("data")}
        >
          Run
        </BusyButton>
        <BusyButton variant="default" busy={run.isPending && run.variables === "csv"} onClick={() => run.mutate("csv")}>
          Download CSV
        </BusyButton>
        <Text size="sm" c="dimmed" role="status">
          {run.data && `${formatCount(run.data.rows.length, "row")} in ${formatMs(run.data.ms)}`}
        </Text>
      </Group>
      {run.error && <Problem error={run.error} />}
      {run.data && (
        <Paper withBorder p="md">
          <DataTable
            rows={run.data.rows.map((row) => ({ row }))}
            empty="The query gave no rows."
            columns={Object.fromEntries(
              Object.keys(run.data.rows[0] ?? {}).map((name) => [name, ({ row }: { row: Row }) => cell(row[name])]),
            )}
          />
        </Paper>
      )}
    </>
  );
}
