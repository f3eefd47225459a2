"use client";

import { Button, Checkbox, Divider, TextInput } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { answerOf, http, type Answer } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { Form, FormDialog, SMALL } from "../ui/form.tsx";
import { Page, Section } from "../ui/page.tsx";
import { SecretDialog } from "../ui/snippet.tsx";
import { useUrlState } from "../ui/url-state.ts";
import { AlertInputs, readDraft, useAlertOptions } from "./alert-inputs.tsx";
import { CHANNELS, Inputs, VariantInputs, readVariant, type Input } from "./rule-inputs.tsx";
import { RuleList } from "./rule-list.tsx";
import { RulePage } from "./rule-page.tsx";
import type { NewAlert, Rule } from "./rule.ts";

const ALERTS = "/v1/tenants/{tenant}/alerts";
const SUBGRAPH: Input[] = [{ path: "subgraph", label: "About the subgraph", type: "subgraph" }];

function ChannelInputs(): ReactNode {
  const { email: _email, ...withoutMail } = CHANNELS;
  return <VariantInputs group="channel" label="Send to" variants={useAlertOptions()?.email ? CHANNELS : withoutMail} />;
}

export function AlertsPage(): ReactNode {
  const { canEdit } = useTenant();
  const [parameters, change] = useUrlState();
  const [secret, setSecret] = useState<string | null>(null);
  const id = parameters.get("id");
  if (id) return <RulePage kind="alerts" id={id} edit={(rule) => <EditAlert rule={rule} />} />;
  if (canEdit && parameters.has("new")) {
    const saved = (signingSecret: string | null): void => {
      setSecret(signingSecret);
      // Back must not lead to the form that was just saved.
      change({ new: null });
    };
    return <NewAlertPage onSaved={saved} />;
  }
  const create = <Button onClick={({ detail }) => detail < 2 && change({ new: "1" }, true)}>New alert</Button>;
  return (
    <Page
      title="Alerts"
      description="A message when the data, a subgraph's health or a quota needs attention."
      actions={canEdit && create}
    >
      <RuleList kind="alerts" />
      <SecretDialog label="signing secret" secret={secret} close={() => setSecret(null)} />
    </Page>
  );
}

function NewAlertPage({ onSaved }: { onSaved(secret: string | null): void }): ReactNode {
  const params = { path: { tenant: useTenant().tenant } };
  const [proposal, setProposal] = useState<Answer<`${typeof ALERTS}/draft`, "post">>();
  return (
    <Page title="New alert">
      {useAlertOptions()?.plainLanguage && (
        <Section
          title="Say it in your own words"
          description="A language model fills in the rule below. It can be wrong, so check the rule and its backtest."
        >
          <Form
            submit="Fill in the rule"
            onSubmit={async (fields) => {
              const body = { subgraph: fields.text("wish.subgraph"), text: fields.text("text") };
              setProposal(await answerOf(http.POST(`${ALERTS}/draft`, { params, body })));
            }}
          >
            <Inputs group="wish" inputs={SUBGRAPH} />
            <TextInput
              name="text"
              label="What do you want to be told?"
              placeholder="Tell me when more than 10,000 USDC moves"
              required
            />
          </Form>
        </Section>
      )}
      <Section title="Rule">
        <Form
          submit="Save alert"
          onSubmit={async (fields) => {
            const channel = readVariant<NewAlert["channel"]>(fields, "channel", CHANNELS);
            const { secret } = await answerOf(http.POST(ALERTS, { params, body: { ...readDraft(fields), channel } }));
            onSaved(channel.kind === "webhook" ? secret : null);
          }}
        >
          <AlertInputs key={JSON.stringify(proposal)} {...proposal} />
          <Divider />
          <ChannelInputs />
        </Form>
      </Section>
    </Page>
  );
}

function EditAlert({ rule }: { rule: Rule }): ReactNode {
  const params = { path: { tenant: useTenant().tenant, id: rule.id } };
  const [redirect, setRedirect] = useState(false);
  return (
    <FormDialog
      label="Edit"
      submit="Save"
      size="lg"
      button={SMALL}
      onSubmit={async (fields) => {
        const channel = redirect ? readVariant<NewAlert["channel"]>(fields, "channel", CHANNELS) : undefined;
        await http.PATCH(`${ALERTS}/{id}`, { params, body: { ...readDraft(fields), channel } });
      }}
    >
      <AlertInputs draft={rule} />
      <Checkbox label="Send it somewhere else" checked={redirect} onChange={() => setRedirect(!redirect)} />
      {redirect && <ChannelInputs />}
    </FormDialog>
  );
}
