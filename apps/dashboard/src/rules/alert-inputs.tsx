import { Group, NumberInput, Stack, Text, TextInput, Textarea } from "@mantine/core";
import { useMutation } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { answerOf, api, http, type Answer } from "../api/client.ts";
import { useTenant } from "../session/session.tsx";
import { DataTable } from "../ui/data-table.tsx";
import { Fields } from "../ui/fields.ts";
import { BusyButton } from "../ui/form.tsx";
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
    cooldownSeconds: fields.number("cooldownSeconds") ?? 0,
  };
}

export function useAlertOptions(): Answer<"/v1/tenants/{tenant}/alerts/options"> | undefined {
  const { tenant } = useTenant();
  return api.useQuery("get", "/v1/tenants/{tenant}/alerts/options", { params: { path: { tenant } } }).data;
}

/** All of an alert but its channel, with a backtest of whatever the inputs hold. */
export function AlertInputs({ draft, backtest }: { draft?: Partial<Draft>; backtest?: Backtest }): ReactNode {
  const { tenant } = useTenant();
  const trial = useMutation({
    mutationFn: async (fields: Fields) =>
      answerOf(
        http.POST("/v1/tenants/{tenant}/alerts/backtest", { params: { path: { tenant } }, body: readDraft(fields) }),
      ),
  });
  const [kind, setKind] = useState(draft?.condition?.kind ?? "entity");
  const placeholders = useAlertOptions()?.placeholders[kind]?.map((path) => `{{${path}}}`);
  const [edited, setEdited] = useState(false);
  // A result is true only of the rule that was tried.
  const forgetResult = (): void => {
    setEdited(true);
    trial.reset();
  };
  const result = trial.isIdle && !edited ? backtest : trial.data;
  return (
    <Stack onChange={forgetResult}>
      <TextInput name="name" label="Name" defaultValue={draft?.name} required />
      <VariantInputs group="condition" label="When" variants={CONDITIONS} current={draft?.condition} onKind={setKind} />
      <Textarea
        name="template"
        label="Message"
        description={`Empty gives the default. Placeholders: ${placeholders?.join(" ") ?? "…"}. {{name | units 6}} moves a decimal point.`}
        defaultValue={draft?.template ?? ""}
      />
      <Group align="flex-end" justify="space-between">
        <NumberInput
          name="cooldownSeconds"
          label="Seconds of quiet after a message"
          defaultValue={draft?.cooldownSeconds ?? 300}
          min={0}
          hideControls
          withKeyboardEvents={false}
          allowDecimal={false}
        />
        <BusyButton
          variant="default"
          busy={trial.isPending}
          onClick={({ currentTarget: { form } }) => form && trial.mutate(new Fields(form))}
        >
          Backtest
        </BusyButton>
      </Group>
      {trial.error && <Problem error={trial.variables?.explain(trial.error).message} />}
      {result && <BacktestResult backtest={result} />}
    </Stack>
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
