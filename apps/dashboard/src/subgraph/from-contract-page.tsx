"use client";

import {
  Alert,
  Button,
  FileButton,
  Group,
  NativeSelect,
  NumberInput,
  Paper,
  SimpleGrid,
  Stack,
  TextInput,
  Textarea,
} from "@mantine/core";
import { useRouter } from "next/navigation";
import { useState, type ReactNode } from "react";
import { answerOf, api, http, type Answer } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import type { Fields } from "../ui/fields.ts";
import { Form, SMALL } from "../ui/form.tsx";
import { Link } from "../ui/link.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Page } from "../ui/page.tsx";
import { linkTo } from "../ui/url-state.ts";

type Generated = Answer<"/v1/tenants/{tenant}/subgraphs/{subgraph}/from-contract", "post">;

/** An artifact's bytecode and syntax tree can be larger than a request may be, so only its ABI is sent. */
function abiOf(fields: Fields): unknown {
  const json = fields.json<{ abi?: unknown }>("abi", "The ABI");
  return json?.abi ?? json;
}

/** Unlike `File.text`, a FileReader honours the byte order mark of UTF-16. */
function readText(file: File, use: (text: string) => void): void {
  const reader = new FileReader();
  reader.onload = () => use(String(reader.result));
  reader.readAsText(file);
}

/** It stands below the form, so that a wrong ABI can be replaced and deployed again. */
function Remarks({ generated: { name, label, skipped, warnings } }: { generated: Generated }): ReactNode {
  const { tenant } = useTenant();
  return (
    <Alert color="orange" tabIndex={-1} ref={takeFocus}>
      <Stack gap="xs" align="flex-start" className="wrap">
        <b>
          {name} was deployed as {label}.
        </b>
        {warnings.map((warning) => (
          <div key={warning}>{warning}</div>
        ))}
        {skipped.length > 0 && (
          <div>These anonymous events cannot be indexed, and were skipped: {skipped.join(", ")}</div>
        )}
        <Button {...SMALL} component={Link} href={linkTo("/subgraph", { tenant, name })}>
          Open the subgraph
        </Button>
      </Stack>
    </Alert>
  );
}

const takeFocus = (element: HTMLElement | null): void => element?.focus();

export function FromContractPage(): ReactNode {
  const { tenant } = useTenant();
  const router = useRouter();
  const options = api.useQuery("get", "/v1/auth/options");
  const [abi, setAbi] = useState("");
  const [result, setResult] = useState<Generated | null>(null);
  const deploy = async (fields: Fields): Promise<void> => {
    const params = { path: { tenant, subgraph: fields.text("subgraph") } };
    const contract = { network: fields.text("network"), address: fields.text("address") };
    const body = { ...contract, abi: abiOf(fields), startBlock: fields.number("startBlock") ?? undefined };
    const generated = await answerOf(
      http.POST("/v1/tenants/{tenant}/subgraphs/{subgraph}/from-contract", { params, body }),
    );
    const remarkable = generated.skipped.length + generated.warnings.length > 0;
    setResult(remarkable ? generated : null);
    if (!remarkable) router.push(linkTo("/subgraph", { tenant, name: generated.name }));
  };
  return (
    <Page
      title="A subgraph from a contract"
      description="It gets an entity for each event, ready for queries, webhooks and alerts. You can download its source afterwards."
    >
      <Paper withBorder p="md">
        <Loaded query={options}>
          {({ networks }) => (
            <Form submit="Generate and deploy" onSubmit={deploy}>
              <SimpleGrid cols={{ base: 1, sm: 2 }}>
                <TextInput name="subgraph" label="Name" description="A name in use gets a new version." required />
                <NativeSelect name="network" label="Network" data={networks} required />
                <TextInput name="address" label="Address" placeholder="0x…" required />
                <NumberInput
                  name="startBlock"
                  label="Start block"
                  description="Empty finds the contract's creation."
                  min={0}
                  allowDecimal={false}
                />
              </SimpleGrid>
              <Textarea
                name="abi"
                label="ABI"
                description="Bare, or a Foundry or Hardhat artifact. For a proxy, its implementation's."
                rows={8}
                classNames={{ input: "mono" }}
                spellCheck={false}
                value={abi}
                onChange={(event) => setAbi(event.currentTarget.value)}
                required
              />
              <Group>
                <FileButton accept=".json,.abi" onChange={(file) => file && readText(file, setAbi)}>
                  {(opener) => (
                    <Button {...SMALL} {...opener}>
                      Choose a file
                    </Button>
                  )}
                </FileButton>
              </Group>
            </Form>
          )}
        </Loaded>
      </Paper>
      {result && <Remarks key={result.label} generated={result} />}
    </Page>
  );
}
