import { TextInput } from "@mantine/core";
import type { ReactNode } from "react";
import { answerOf, http } from "../api/client.ts";
import { enter } from "../session/enter.ts";
import { FormDialog } from "../ui/form.tsx";

export function NewTenant(): ReactNode {
  return (
    <FormDialog
      label="New tenant"
      submit="Create"
      onSubmit={async (fields) => {
        const body = { name: fields.text("name"), slug: fields.text("slug") || undefined };
        await enter(await answerOf(http.POST("/v1/tenants", { body })));
      }}
    >
      <TextInput name="name" label="Name" required data-autofocus />
      <TextInput
        name="slug"
        label="Short name"
        description="Stands in URLs, and cannot be changed. Empty makes one from the name."
      />
    </FormDialog>
  );
}
