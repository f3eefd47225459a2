import { TextInput } from "@mantine/core";
import type { ReactNode } from "react";
import type { Fields } from "./fields.ts";

export function ExpiryInput({ current }: { current?: string | null }): ReactNode {
  return (
    <TextInput
      name="expiresAt"
      type="date"
      label="Last day, in UTC"
      description="Empty never expires."
      defaultValue={current?.slice(0, 10)}
    />
  );
}

/** Undefined if it is left as it was. */
export function expiryOf(fields: Fields, current?: string | null): string | null | undefined {
  const day = fields.text("expiresAt");
  if (day === current?.slice(0, 10)) return undefined;
  return day ? `${day}T23:59:59Z` : null;
}
