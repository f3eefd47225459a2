import { Group, Loader, Stack, Text } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { answerOf, http } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { ActionButton, SMALL } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { Snippet } from "../ui/snippet.tsx";

const GRAPH = "npx @graphprotocol/graph-cli";

export function DeployCommand({ name, label }: { name: string; label: string }): ReactNode {
  const { tenant, canEdit } = useTenant();
  const [key, setKey] = useState<string>();
  const createKey = async (): Promise<void> => {
    const request = {
      params: { path: { tenant } },
      body: { name: `Deploys ${name}`.slice(0, 100), subgraphs: [name] },
    };
    setKey((await answerOf(http.POST("/v1/tenants/{tenant}/deploy-keys", request))).key);
  };
  const flags = `--node ${location.origin}/deploy --ipfs ${location.origin} --version-label ${label}`;
  return (
    <Stack gap="xs">
      <Snippet label="deploy command">{`${GRAPH} deploy ${name} ${flags} --deploy-key ${key ?? "$DEPLOY_KEY"}`}</Snippet>
      {key && <Text size="sm">The command now holds a key for this subgraph. Keep it: it is shown only once.</Text>}
      {!key && <Text size="sm">Set DEPLOY_KEY to a deploy key from the page Keys.</Text>}
      {!key && canEdit && (
        <Group>
          <ActionButton {...SMALL} run={createKey}>
            Fill in a new deploy key
          </ActionButton>
        </Group>
      )}
    </Stack>
  );
}

/** Shown until the first version arrives. */
export function DeployGuide({ name }: { name: string }): ReactNode {
  const folder = name.split("/").at(-1);
  return (
    <>
      <Section title="1. Start a project" description="Skip this if you have a subgraph already. It needs no change.">
        <Snippet label="init command">
          {`${GRAPH} init ${name} ${folder} --node ${location.origin}/deploy --ipfs ${location.origin}\ncd ${folder} && ${GRAPH} codegen`}
        </Snippet>
      </Section>
      <Section title="2. Deploy it" description="Run this in the project's folder.">
        <DeployCommand name={name} label="v1" />
      </Section>
      <Group gap="sm" role="status">
        <Loader size="xs" />
        <Text size="sm" c="dimmed">
          Waiting for the first deploy. This page changes when it arrives.
        </Text>
      </Group>
    </>
  );
}
