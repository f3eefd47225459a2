import { Button, Group, Modal, Stack, type ButtonProps } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import type { ReactNode } from "react";
import { useAction } from "../api/use-action.ts";
import { Problem } from "./loaded.tsx";

/** What a form's named inputs hold. */
export class Fields {
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
    this.#data = new FormData(form);
  }

  /** As typed, blanks included. */
  raw(name: string): string {
    return String(this.#data.get(name) ?? "");
  }

  text(name: string): string {
    return this.raw(name).trim();
  }

  number(name: string): number | null {
    return this.text(name) === "" ? null : Number(this.text(name));
  }

  list(name: string): string[] {
    return this.#data.getAll(name).flatMap((value) =>
      String(value)
        .split(/[\s,]+/)
        .filter(Boolean),
    );
  }

  /** The value of an input that offers the keys of `options`. */
  choice<Key extends string>(name: string, options: Record<Key, unknown>): Key {
    if (!Object.hasOwn(options, this.text(name))) throw new Error(`Choose a ${name}`);
    return this.text(name) as Key;
  }

  flag(name: string): boolean {
    return this.#data.has(name);
  }

  json<T>(name: string, label: string): T | undefined {
    try {
      // The API takes a long integer as text, and a double would round it.
      const keepDigits = (_key: string, value: unknown, context?: { source?: string }): unknown =>
        typeof value === "number" && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
      return this.text(name) ? JSON.parse(this.text(name), keepDigits) : undefined;
    } catch (cause) {
      throw new Error(`${label} is not valid JSON`, { cause });
    }
  }
}

interface FormProps {
  submit: string;
  onSubmit(fields: Fields): Promise<unknown>;
  /** Announced when it has worked. */
  done?: string;
  danger?: boolean;
  children?: ReactNode;
}

/** Shows a refusal above its button, and keeps what was typed. */
export function Form({
  submit,
  onSubmit,
  done,
  danger,
  close,
  wide,
  children,
}: FormProps & { close?(): void; wide?: boolean }): ReactNode {
  const action = useAction(onSubmit, { done, quiet: true });
  return (
    <form
      method="post"
      onSubmit={(event) => {
        event.preventDefault();
        event.stopPropagation();
        action.mutate(new Fields(event.currentTarget), { onSuccess: close });
      }}
    >
      <Stack>
        {children}
        {action.error && <Problem error={action.error} />}
        <Group justify={close ? "flex-end" : "flex-start"} gap="xs" grow={wide}>
          {close && (
            <Button variant="default" onClick={close}>
              Cancel
            </Button>
          )}
          <Button type="submit" color={danger ? "red.9" : undefined} loading={action.isPending}>
            {submit}
          </Button>
        </Group>
      </Stack>
    </form>
  );
}

export const SMALL: ButtonProps = { variant: "default", size: "xs" };

interface DialogProps extends Omit<FormProps, "submit"> {
  label: string;
  title?: string;
  submit?: string;
  button?: ButtonProps;
  size?: "md" | "lg";
}

/** A button that opens a form, or with only text inside asks for confirmation. */
export function FormDialog({ label, title = label, submit = label, button, size, ...form }: DialogProps): ReactNode {
  const [opened, { open, close }] = useDisclosure();
  return (
    <>
      <Button {...button} onClick={open}>
        {label}
      </Button>
      <Modal opened={opened} onClose={close} title={title} size={size}>
        <Form {...form} submit={submit} close={close} />
      </Modal>
    </>
  );
}

/** A button for a change that needs no confirmation. */
export function ActionButton({
  run,
  done,
  ...button
}: ButtonProps & { run(): Promise<unknown>; done?: string }): ReactNode {
  const action = useAction(run, { done });
  return <Button {...button} loading={action.isPending} onClick={() => action.mutate()} />;
}
