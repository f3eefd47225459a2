import { Button, Group, NumberInput, Stack, Text, TextInput, Textarea } from "@mantine/core";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { answerOf, http } from "../api/client.ts";
import { useTenant } from "../shell/session.tsx";
import { DataTable } from "../ui/data-table.tsx";
import { Fields } from "../ui/form.tsx";
import { formatCount, formatNumber, formatTime } from "../ui/format.ts";
import { Problem } from "../ui/loaded.tsx";
import { CONDITIONS, VariantInputs, readVariant } from "./rule-inputs.tsx";
import type { Backtest, NewAlert, Rule } from "./rule.ts";

export type Draft = Pick<Rule, "name" | "condition" | "template" | "cooldownSeconds">;

export function readDraft(fields: Fields): Omit<NewAlert, "channel"> {
  return {
    name: fields.text("name") || "Alert",
    condition: readVariant(fields, "condition", CONDITIONS),
    template: fields.text("template") || null,
    cooldownSeconds: fields.number("cooldown") ?? 0,
  };
}

/** All of an alert but its channel, with a backtest of whatever the inputs hold. */
export function AlertInputs({ draft, backtest }: { draft?: Partial<Draft>; backtest?: Backtest }): ReactNode {
  const { tenant } = useTenant();
  const trial = useMutation({
    mutationFn: async (form: HTMLFormElement) =>
      answerOf(
        http.POST("/v1/tenants/{tenant}/alerts/backtest", {
          params: { path: { tenant } },
          body: readDraft(new Fields(form)),
        }),
      ),
  });
  const result = trial.isIdle ? backtest : trial.data;
  return (
    <>
      <TextInput name="name" label="Name" defaultValue={draft?.name} required />
      <VariantInputs group="condition" label="When" variants={CONDITIONS} current={draft?.condition} />
      <Textarea
        name="template"
        label="Message"
        description="With placeholders in {{double braces}}. Empty gives the default."
        defaultValue={draft?.template ?? ""}
      />
      <Group align="flex-end" justify="space-between">
        <NumberInput
          name="cooldown"
          label="Seconds of quiet after a message"
          defaultValue={draft?.cooldownSeconds ?? 300}
          min={0}
          allowDecimal={false}
        />
        <Button
          variant="default"
          loading={trial.isPending}
          onClick={({ currentTarget: { form } }) => form && trial.mutate(form)}
        >
          Backtest
        </Button>
      </Group>
      {trial.error && <Problem error={trial.error} />}
      {result && <BacktestResult backtest={result} />}
    </>
  );
}

function BacktestResult({ backtest: { range, fired, messages } }: { backtest: Backtest }): ReactNode {
  const span = range ? ` in blocks ${formatNumber(range.from)} to ${formatNumber(range.to)}` : "";
  return (
    <Stack gap="xs">
      <Text size="sm" fw={600} role="status">
        It would have fired {formatCount(fired, "time")}
        {span}.
      </Text>
      {messages.length > 0 && (
        <DataTable
          rows={messages}
          empty=""
          columns={{ When: ({ at }) => formatTime(at), Message: ({ text }) => <span className="wrap">{text}</span> }}
        />
      )}
    </Stack>
  );
}
