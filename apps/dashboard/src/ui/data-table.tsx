import { Group, Pagination, Table, Text, VisuallyHidden } from "@mantine/core";
import { useState, type ReactNode } from "react";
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
  if (total <= range.limit && range.offset === 0) return null;
  return (
    <Group justify="space-between" mt="sm">
      <Text size="xs" c="dimmed">
        {formatNumber(total)} in all
      </Text>
      <Pagination
        size="sm"
        siblings={0}
        total={Math.max(1, Math.ceil(total / range.limit))}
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
}

function Rows<Row>({ rows, columns, empty }: TableProps<Row> & { rows: Row[] }): ReactNode {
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
            <Table.Tr key={keyOf(row) ?? index}>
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
          ))}
        </Table.Tbody>
      </Table>
    </div>
  );
}

/** A row's open dialog must stay with that row when the list changes under it. */
function keyOf(row: unknown): string | undefined {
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
