import { Anchor, Checkbox, Group, Pill, Text, TextInput } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, api, http, type Answer } from "../api/client.ts";
import { useAction } from "../api/use-action.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import type { Fields } from "../ui/fields.ts";
import { FormDialog, SMALL } from "../ui/form.tsx";
import { formatTime, shorten } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Section } from "../ui/page.tsx";
import { Tag, type Tone } from "../ui/tag.tsx";
import { linkTo } from "../ui/url-state.ts";
import { DeployCommand } from "./deploy-guide.tsx";
import type { Target } from "./target.ts";

const BASE = "/v1/tenants/{tenant}/subgraphs/{subgraph}";
type Version = Answer<`${typeof BASE}/versions`>["items"][number];

const TONES: Record<Version["state"], Tone> = {
  current: "good",
  pending: "busy",
  kept: "neutral",
  archived: "neutral",
};

const waitForSync = <Checkbox name="wait" label="Switch only once it has synced" defaultChecked />;
const switchOf = (fields: Fields) => ({ switch: fields.flag("wait") ? "synced" : "now" }) as const;

export function VersionsTab({ target: { path } }: { target: Target }): ReactNode {
  const { canEdit } = useTenant();
  const paging = usePaging();
  const versions = api.useQuery("get", `${BASE}/versions`, { params: { path, query: paging.range } }, LIVE);
  const untag = useAction((tag: string) => http.DELETE(`${BASE}/tags/{tag}`, { params: { path: { ...path, tag } } }));
  const total = versions.data?.total ?? 0;
  const rollBack = (
    <FormDialog
      label="Roll back"
      button={SMALL}
      done="Rolling back"
      onSubmit={(fields) => http.POST(`${BASE}/rollback`, { params: { path }, body: switchOf(fields) })}
    >
      <Text size="sm">Queries will go to the version before the current one.</Text>
      {waitForSync}
    </FormDialog>
  );
  return (
    <>
      <Section
        title="Versions"
        description={`Query one as ${path.subgraph}@label or @tag. Current, pending and tagged versions are indexed.`}
        actions={canEdit && total > 1 && rollBack}
      >
        <PagedTable
          query={versions}
          paging={paging}
          rowKey={({ label, hash, createdAt }) => `${label} ${hash} ${createdAt}`}
          empty="Nothing has been deployed yet."
          columns={{
            Version: ({ label, hash, state }) =>
              state === "archived" ? (
                label
              ) : (
                <Anchor
                  component={Link}
                  href={linkTo("/subgraph", { tenant: path.tenant, name: path.subgraph, version: hash })}
                >
                  {label}
                </Anchor>
              ),
            State: ({ state }) => <Tag tone={TONES[state]}>{state}</Tag>,
            Tags: ({ tags }) =>
              tags.length > 0 && (
                <Group gap={4}>
                  {tags.map((tag) => (
                    <Pill
                      key={tag}
                      withRemoveButton={canEdit}
                      onRemove={() =>
                        confirm(`Remove the tag ${tag}? Queries that name it will fail.`) && untag.start(tag)
                      }
                      removeButtonProps={{ "aria-label": `Remove the tag ${tag}`, "aria-hidden": false, tabIndex: 0 }}
                    >
                      {tag}
                    </Pill>
                  ))}
                </Group>
              ),
            Hash: ({ hash }) => (
              <span className="mono" title={hash}>
                {shorten(hash)}
              </span>
            ),
            Deployed: ({ createdAt }) => formatTime(createdAt),
            Actions: (version) => canEdit && <VersionActions path={path} version={version} />,
          }}
        />
      </Section>
      <Section
        title="Deploy a new version"
        description="While the current version is synced, a new one goes live once it is too."
      >
        <DeployCommand name={path.subgraph} label={`v${total + 1}`} />
      </Section>
    </>
  );
}

function VersionActions({
  path,
  version: { hash, label, state },
}: Pick<Target, "path"> & { version: Version }): ReactNode {
  const params = { path: { ...path, version: hash } };
  return (
    <>
      {state !== "current" && (
        <FormDialog
          label="Promote"
          title={`Promote ${label}`}
          button={SMALL}
          onSubmit={(fields) => http.POST(`${BASE}/versions/{version}/promote`, { params, body: switchOf(fields) })}
        >
          <Text size="sm">Queries that name no version will go to {label}.</Text>
          {waitForSync}
        </FormDialog>
      )}
      <FormDialog
        label="Tag"
        title={`Tag ${label}`}
        button={SMALL}
        onSubmit={(fields) =>
          http.PUT(`${BASE}/tags/{tag}`, {
            params: { path: { ...path, tag: fields.text("tag") } },
            body: { version: hash },
          })
        }
      >
        <TextInput name="tag" label="Tag" description="A tag that exists is moved here." required data-autofocus />
      </FormDialog>
      {state !== "current" && state !== "archived" && (
        <FormDialog
          label="Archive"
          title={`Archive ${label}`}
          button={SMALL}
          danger
          onSubmit={() => http.POST(`${BASE}/versions/{version}/archive`, { params })}
        >
          <Text size="sm">It loses its tags and is no longer indexed or served.</Text>
        </FormDialog>
      )}
    </>
  );
}
