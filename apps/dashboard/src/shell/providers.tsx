"use client";

import { MantineProvider } from "@mantine/core";
import { useMounted, useWindowEvent } from "@mantine/hooks";
import { Notifications } from "@mantine/notifications";
import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { Suspense, type ReactNode } from "react";
import { RequestError, sessionEvents } from "../api/send-request.ts";
import { noteFocus } from "../ui/focus.ts";
import { theme, variables } from "./theme.ts";

const queries = new QueryClient({
  defaultOptions: {
    // By default, the library holds requests back while the browser is offline, and sends them whenever it returns.
    mutations: { networkMode: "always" },
    queries: {
      networkMode: "always",
      refetchOnReconnect: true,
      retry: (failures, error) =>
        failures < 2 && navigator.onLine && !(error instanceof RequestError && error.status % 500 >= 400),
    },
  },
});

// If the session has ended, reading it again leads to the sign-in page.
sessionEvents.addEventListener("doubt", () => {
  void queries.invalidateQueries({ queryKey: ["session"] }, { cancelRefetch: false });
});

/** Every page depends on the session and the URL, so nothing is drawn before the browser has both. */
export function Providers({ children }: { children: ReactNode }): ReactNode {
  const mounted = useMounted();
  useWindowEvent("focusin", noteFocus);
  // Back can restore a page as it was left: still busy with the change that led away, or signed in as someone else.
  useWindowEvent("pageshow", ({ persisted }) => persisted && location.reload());
  return (
    <MantineProvider theme={theme} cssVariablesResolver={variables} defaultColorScheme="auto">
      <QueryClientProvider client={queries}>
        <Notifications position="bottom-right" />
        <Suspense>{mounted && children}</Suspense>
      </QueryClientProvider>
    </MantineProvider>
  );
}
