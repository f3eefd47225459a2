import { Anchor, Group, SegmentedControl, Text } from "@mantine/core";
import { Kind, parse, print, type TypeDefinitionNode, type TypeNode, isTypeDefinitionNode } from "graphql";
import { useMemo, useState, type ReactNode } from "react";
import { DataTable, Pages, usePaging } from "../ui/data-table.tsx";
import { Empty, Section } from "../ui/page.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { Snippet } from "../ui/snippet.tsx";
import { useUrlState } from "../ui/url-state.ts";

const nameOf = (type: TypeNode): string => (type.kind === Kind.NAMED_TYPE ? type.name.value : nameOf(type.type));
const fieldsOf = (type: TypeDefinitionNode) => ("fields" in type ? [...(type.fields ?? [])] : []);

/** A subgraph's own schema.graphql, type by type. */
export function SchemaBrowser({ source, action }: { source: string; action?: ReactNode }): ReactNode {
  const [view, setView] = useState("Types");
  const search = useUrlState()[0].get("search")?.toLowerCase() ?? "";
  const paging = usePaging(search);
  const types = useMemo(() => parse(source).definitions.filter(isTypeDefinitionNode), [source]);
  const found = types.filter((type) =>
    [type, ...fieldsOf(type)].some(({ name }) => name.value.toLowerCase().includes(search)),
  );
  const shown = found.slice(paging.range.offset).slice(0, paging.range.limit);
  return (
    <>
      <Group gap="sm">
        <SearchBox label="Search types and fields" />
        <SegmentedControl aria-label="View" data={["Types", "Source"]} value={view} onChange={setView} />
        {action}
      </Group>
      {view === "Source" && <Snippet label="schema source">{source}</Snippet>}
      {view === "Types" && (
        <>
          {found.length === 0 && <Empty>No type or field has that in its name.</Empty>}
          {shown.map((type) => (
            <TypeCard key={type.name.value} type={type} linkable={shown.map(({ name }) => name.value)} />
          ))}
          <Pages paging={paging} total={found.length} />
        </>
      )}
    </>
  );
}

function TypeCard({ type, linkable }: { type: TypeDefinitionNode; linkable: string[] }): ReactNode {
  const interfaces = "interfaces" in type ? (type.interfaces ?? []).map(({ name }) => `implements ${name.value}`) : [];
  const kind = type.kind === Kind.OBJECT_TYPE_DEFINITION ? [] : [type.kind.replace("TypeDefinition", "").toLowerCase()];
  const traits = [...kind, ...interfaces, ...(type.directives ?? []).map(print)].join(" ");
  const description = (
    <>
      <span className="mono">{traits}</span> {type.description?.value}
    </>
  );
  return (
    <div id={`type-${type.name.value}`} style={{ scrollMarginTop: 72 }}>
      <Section title={type.name.value} description={description}>
        {type.kind === Kind.ENUM_TYPE_DEFINITION ? (
          <Text className="mono wrap">{type.values?.map(({ name }) => name.value).join(", ")}</Text>
        ) : (
          <DataTable
            rows={fieldsOf(type)}
            empty="It has no fields."
            columns={{
              Field: ({ name }) => <span className="mono">{name.value}</span>,
              Type: (field) => (
                <span className="mono">
                  {linkable.includes(nameOf(field.type)) ? (
                    <Anchor href={`#type-${nameOf(field.type)}`}>{print(field.type)}</Anchor>
                  ) : (
                    print(field.type)
                  )}
                </span>
              ),
              Notes: (field) => [field.description?.value, ...(field.directives ?? []).map(print)].join(" ").trim(),
            }}
          />
        )}
      </Section>
    </div>
  );
}
