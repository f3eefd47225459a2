import { Group, Pagination, Table, Text, VisuallyHidden } from "@mantine/core";
import { createContext, use, useEffect, useState, type ReactNode } from "react";
import { formatNumber } from "./format.ts";
import { Loaded, type Loadable } from "./loaded.tsx";
import { Empty } from "./page.tsx";

const PAGE_SIZE = 25;

/** Each column's heading, with what a row shows in it. `Actions` is set to the right, without a heading. */
export type Columns<Row> = Record<string, (row: Row) => ReactNode>;

export interface Paging {
  /** The query parameters of the page in view. */
  range: { limit: number; offset: number };
  turnTo(page: number): void;
}

/** Goes back to the first page when `filter` changes. */
export function usePaging(filter = ""): Paging {
  const [chosen, choose] = useState({ filter, page: 1 });
  const page = chosen.filter === filter ? chosen.page : 1;
  return {
    range: { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE },
    turnTo: (next) => choose({ filter, page: next }),
  };
}

export function Pages({ paging: { range, turnTo }, total }: { paging: Paging; total: number }): ReactNode {
  const lastPage = Math.max(1, Math.ceil(total / range.limit));
  // Deleting the only row of the last page must not leave a table that claims to be empty.
  const beyond = range.offset >= lastPage * range.limit;
  useEffect(() => {
    if (beyond) turnTo(lastPage);
  });
  if (total <= range.limit && range.offset === 0) return null;
  return (
    <Group justify="space-between" mt="sm">
      <Text size="xs" c="dimmed">
        {formatNumber(total)} in all
      </Text>
      <Pagination
        size="sm"
        siblings={0}
        total={lastPage}
        value={range.offset / range.limit + 1}
        onChange={turnTo}
        getControlProps={(control) => ({ "aria-label": `${control} page` })}
      />
    </Group>
  );
}

interface TableProps<Row> {
  columns: Columns<Row>;
  empty: ReactNode;
  /** Tells rows apart, so that what is open in one stays with it when the list changes. By default, its `id`. */
  rowKey?(row: Row): string;
}

const KeepRow = createContext<((keep: boolean) => void) | null>(null);

/** While `keep` holds, the row around the caller stays in its table, even if a refresh moves it to another page. */
export function useKeepRow(keep: boolean): void {
  const setKept = use(KeepRow);
  useEffect(() => {
    if (!keep) return undefined;
    setKept?.(true);
    return () => setKept?.(false);
    // `setKept` is a new function at every render, and always does the same.
  }, [keep]);
}

function Rows<Row>({ rows: listed, columns, empty, rowKey }: TableProps<Row> & { rows: Row[] }): ReactNode {
  const [kept, setKept] = useState<Row | null>(null);
  const keyOf = rowKey ?? idOf;
  const rows = kept && !listed.some((row) => keyOf(row) === keyOf(kept)) ? [...listed, kept] : listed;
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const entries = Object.entries(columns);
  return (
    <div className="scrolls" tabIndex={0}>
      <Table verticalSpacing="sm" className="rows">
        <Table.Thead>
          <Table.Tr>
            {entries.map(([heading]) => (
              <Table.Th key={heading}>
                {heading === "Actions" ? <VisuallyHidden>Actions</VisuallyHidden> : heading}
              </Table.Th>
            ))}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {rows.map((row, index) => (
            <KeepRow key={keyOf(row) ?? index} value={(keep) => setKept(keep ? row : null)}>
              <Table.Tr>
                {entries.map(([heading, cell]) => (
                  <Table.Td key={heading} data-column={heading}>
                    {heading === "Actions" ? (
                      <Group gap="xs" justify="flex-end" wrap="nowrap">
                        {cell(row)}
                      </Group>
                    ) : (
                      cell(row)
                    )}
                  </Table.Td>
                ))}
              </Table.Tr>
            </KeepRow>
          ))}
        </Table.Tbody>
      </Table>
    </div>
  );
}

function idOf(row: unknown): string | undefined {
  return typeof row === "object" && row !== null && "id" in row ? String(row.id) : undefined;
}

/** A list that is all at hand, paged here. */
export function DataTable<Row>({ rows, ...table }: TableProps<Row> & { rows: Row[] }): ReactNode {
  const paging = usePaging();
  const { offset, limit } = paging.range;
  return (
    <>
      <Rows rows={rows.slice(offset, offset + limit)} {...table} />
      <Pages paging={paging} total={rows.length} />
    </>
  );
}

/** A list that the API pages. */
export function PagedTable<Row>({
  query,
  paging,
  ...table
}: TableProps<Row> & { query: Loadable<{ items: Row[]; total: number }>; paging: Paging }): ReactNode {
  return (
    <Loaded query={query}>
      {({ items, total }) => (
        <>
          <Rows rows={items} {...table} />
          <Pages paging={paging} total={total} />
        </>
      )}
    </Loaded>
  );
}
