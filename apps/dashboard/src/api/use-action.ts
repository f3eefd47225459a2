import { notifications } from "@mantine/notifications";
import { useMutation, useQueryClient, type UseMutationResult } from "@tanstack/react-query";
import { messageOf } from "./client.ts";

interface ActionOptions {
  /** Announced when it has worked. */
  done?: string;
  /** The caller shows a failure itself. */
  quiet?: boolean;
}

/** A change. Afterwards everything on the page is read again. */
export function useAction<Input = void, Output = unknown>(
  run: (input: Input) => Promise<Output>,
  { done, quiet }: ActionOptions = {},
): UseMutationResult<Output, Error, Input> {
  const queries = useQueryClient();
  return useMutation({
    mutationFn: run,
    onSuccess() {
      if (done) notifications.show({ message: done, color: "teal", withCloseButton: false });
      void queries.invalidateQueries();
    },
    onError(error) {
      if (!quiet)
        notifications.show({ message: messageOf(error), color: "red", withCloseButton: false, autoClose: 8000 });
    },
  });
}
