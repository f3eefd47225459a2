import { ActionIcon, Alert, CopyButton, Modal, Stack } from "@mantine/core";
import { Check, Copy } from "lucide-react";
import type { ReactNode } from "react";
import { recoverFocus } from "./focus.ts";

/** Text to copy. */
export function Snippet({ label, children }: { label: string; children: string }): ReactNode {
  return (
    <div className="snippet">
      <pre tabIndex={0} role="group" aria-label={label}>
        {children}
      </pre>
      <CopyButton value={children}>
        {({ copied, copy }) => (
          <ActionIcon variant="default" onClick={copy} aria-label={copied ? "Copied" : `Copy ${label}`}>
            {copied ? <Check size={14} /> : <Copy size={14} />}
          </ActionIcon>
        )}
      </CopyButton>
    </div>
  );
}

export function SecretDialog({
  label,
  secret,
  close,
}: {
  label: string;
  secret: string | null;
  close(): void;
}): ReactNode {
  return (
    <Modal
      opened={secret !== null}
      onClose={close}
      title={`Your ${label}`}
      closeOnClickOutside={false}
      onExitTransitionEnd={recoverFocus}
    >
      <Stack>
        <Snippet label={label}>{secret ?? ""}</Snippet>
        <Alert color="yellow">Copy it now. It cannot be shown again.</Alert>
      </Stack>
    </Modal>
  );
}
