import { Alert, Anchor, Checkbox, Group, Pill, Text, TextInput } from "@mantine/core";
import type { ReactNode } from "react";
import { LIVE, answerOf, api, http, type Answer } from "../api/client.ts";
import { useAction } from "../api/use-action.ts";
import { useTenant } from "../session/session.tsx";
import { PagedTable, usePaging } from "../ui/data-table.tsx";
import type { Fields } from "../ui/fields.ts";
import { FormDialog, SMALL } from "../ui/form.tsx";
import { formatTime, shorten } from "../ui/format.ts";
import { Link } from "../ui/link.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Section } from "../ui/page.tsx";
import { Tag, type Tone } from "../ui/tag.tsx";
import { linkTo } from "../ui/url-state.ts";
import { DeployCommand } from "./deploy-guide.tsx";
import { HealthTag, Trouble } from "./health.tsx";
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

function outcomeOf({ label, state, waitingBecause }: Version): string {
  return state === "current" ? `${label} is the current version` : `${label} is pending. ${waitingBecause ?? ""}`;
}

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
      done={outcomeOf}
      onSubmit={(fields) => answerOf(http.POST(`${BASE}/rollback`, { params: { path }, body: switchOf(fields) }))}
    >
      <RollBackTarget path={path} />
      {waitForSync}
    </FormDialog>
  );
  return (
    <>
      <Section
        title="Versions"
        description={`Query one as ${path.subgraph}@label, @tag or @hash. Current, pending and tagged versions are indexed.`}
        actions={canEdit && total > 1 && rollBack}
      >
        <PagedTable
          query={versions}
          paging={paging}
          empty="Nothing has been deployed yet."
          columns={{
            Version: (version) => <VersionName path={path} version={version} />,
            State: ({ state, health, waitingBecause }) => (
              <div>
                <Tag tone={TONES[state]}>{state}</Tag>
                {waitingBecause && health?.state !== "failed" && <Note>{waitingBecause}</Note>}
              </div>
            ),
            Health: ({ health }) =>
              health && (
                <div>
                  <HealthTag state={health.state} />
                  <Trouble {...health} />
                </div>
              ),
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
        description="While the current version is synced, a new one goes live once it is at the head and has no errors."
      >
        <DeployCommand name={path.subgraph} label={`v${total + 1}`} />
      </Section>
    </>
  );
}

function Note({ children }: { children: ReactNode }): ReactNode {
  return (
    <Text size="xs" c="dimmed" maw={260} className="wrap">
      {children}
    </Text>
  );
}

type VersionProps = Pick<Target, "path"> & { version: Version };

function VersionName({ path, version: { label, hash, state, labelLeadsTo, sharedWith } }: VersionProps): ReactNode {
  if (state === "archived") return label;
  return (
    <div>
      <Anchor component={Link} href={linkTo("/subgraph", { tenant: path.tenant, name: path.subgraph, version: hash })}>
        {label}
      </Anchor>
      {labelLeadsTo && (
        <Note>
          {path.subgraph}@{label} leads to {labelLeadsTo.label === label ? "another" : "the tagged"}{" "}
          {labelLeadsTo.label} ({shorten(labelLeadsTo.hash)})
        </Note>
      )}
      {sharedWith.length > 0 && <Note>Shares its data with {sharedWith.join(", ")}</Note>}
    </div>
  );
}

function RollBackTarget({ path }: Pick<Target, "path">): ReactNode {
  const target = api.useQuery("get", `${BASE}/rollback`, { params: { path } }, { ...LIVE, gcTime: 0 });
  return (
    <Loaded query={target}>
      {({ version }) =>
        version ? (
          <>
            <Text size="sm">
              Queries will go to {version.label} ({shorten(version.hash)}), the last earlier version that served.
            </Text>
            <ErrorWarning version={version} />
          </>
        ) : (
          <Text size="sm">No earlier version has served, has its data and has not failed. Promote one instead.</Text>
        )
      }
    </Loaded>
  );
}

function ErrorWarning({ version: { label, health } }: Pick<VersionProps, "version">): ReactNode {
  if (health?.state !== "failed" && health?.state !== "unhealthy") return null;
  return (
    <Alert color="orange" className="wrap">
      {label} has errors, so it goes live only if you do not wait for it to sync, and its queries may then fail:{" "}
      {health.cause}
    </Alert>
  );
}

function VersionActions({ path, version }: VersionProps): ReactNode {
  const { id, label, state } = version;
  // Neither a label nor a hash names one row: several may share either.
  const reference = `id:${id}`;
  const params = { path: { ...path, version: reference } };
  return (
    <>
      {state !== "current" && (
        <FormDialog
          label="Promote"
          title={`Promote ${label}`}
          button={SMALL}
          done={outcomeOf}
          onSubmit={(fields) =>
            answerOf(http.POST(`${BASE}/versions/{version}/promote`, { params, body: switchOf(fields) }))
          }
        >
          <Text size="sm">Queries that name no version will go to {label}.</Text>
          <ErrorWarning version={version} />
          {waitForSync}
        </FormDialog>
      )}
      {state !== "archived" && (
        <FormDialog
          label="Tag"
          title={`Tag ${label}`}
          button={SMALL}
          onSubmit={(fields) =>
            http.PUT(`${BASE}/tags/{tag}`, {
              params: { path: { ...path, tag: fields.text("tag") } },
              body: { version: reference },
            })
          }
        >
          <TextInput name="tag" label="Tag" description="A tag that exists is moved here." required data-autofocus />
        </FormDialog>
      )}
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
