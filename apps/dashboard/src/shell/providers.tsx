"use client";

import { MantineProvider } from "@mantine/core";
import { useMounted } from "@mantine/hooks";
import { Notifications } from "@mantine/notifications";
import { QueryCache, QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { Suspense, type ReactNode } from "react";
import { RequestError } from "../api/client.ts";
import { theme, variables } from "./theme.ts";

const queries: QueryClient = new QueryClient({
  defaultOptions: {
    queries: {
      retry: (failures, error) => failures < 2 && !(error instanceof RequestError && error.status % 500 >= 400),
    },
  },
  queryCache: new QueryCache({
    // The session has ended. Reading it again leads to the sign-in page.
    onError(error) {
      if (error instanceof RequestError && error.status === 401)
        void queries.invalidateQueries({ queryKey: ["session"] });
    },
  }),
});

/** Every page depends on the session and the URL, so nothing is drawn before the browser has both. */
export function Providers({ children }: { children: ReactNode }): ReactNode {
  const mounted = useMounted();
  return (
    <MantineProvider theme={theme} cssVariablesResolver={variables} defaultColorScheme="auto">
      <QueryClientProvider client={queries}>
        <Notifications position="bottom-right" />
        <Suspense>{mounted && children}</Suspense>
      </QueryClientProvider>
    </MantineProvider>
  );
}
