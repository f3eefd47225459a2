import { notifications } from "@mantine/notifications";
import { useMutation, useQueryClient } from "@tanstack/react-query";
import { useEffect, useRef, useState } from "react";
import { messageOf } from "./client.ts";

/** A change can be done before the second press of a double click arrives, so it stays busy for at least this long. */
const DOUBLE_CLICK_MS = 600;

export interface ActionOptions<Input, Output> {
  /** Announced when it has worked. */
  done?: string | ((result: Output) => string);
  /** Shows a failure. Without it, or once the caller has left the page, the failure is announced. */
  onError?(error: Error, input: Input): void;
  onSuccess?(): void;
  /** Runs when the page shows the change. */
  onRefreshed?(): void;
}

export interface Action<Input> {
  /** Does nothing while the action is busy. */
  start(input: Input): void;
  busy: boolean;
}

/** A change. Afterwards everything on the page is read again. */
export function useAction<Input = void, Output = unknown>(
  run: (input: Input) => Promise<Output>,
  { done, onError, onSuccess, onRefreshed }: ActionOptions<Input, Output> = {},
): Action<Input> {
  const queries = useQueryClient();
  const [busy, setBusy] = useState(false);
  // State is only seen after the next render, which a second press can come before.
  const startedAt = useRef<number | null>(null);
  const shown = useRef(false);
  useEffect(() => {
    shown.current = true;
    return () => {
      shown.current = false;
    };
  }, []);
  const release = (): void => {
    startedAt.current = null;
    setBusy(false);
  };
  const { mutate } = useMutation({
    mutationFn: run,
    onSuccess(result) {
      const message = typeof done === "function" ? done(result) : done;
      if (message) notifications.show({ message, color: "teal", withCloseButton: false });
      if (shown.current) onSuccess?.();
      setTimeout(release, (startedAt.current ?? 0) + DOUBLE_CLICK_MS - performance.now());
      void queries.invalidateQueries().then(() => setTimeout(() => onRefreshed?.(), DOUBLE_CLICK_MS));
    },
    onError(error, input) {
      release();
      if (onError && shown.current) onError(error, input);
      else notifications.show({ message: messageOf(error), color: "red", withCloseButton: false, autoClose: 8000 });
    },
  });
  return {
    busy,
    start(input) {
      if (startedAt.current !== null) return;
      startedAt.current = performance.now();
      setBusy(true);
      mutate(input);
    },
  };
}
