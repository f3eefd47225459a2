import { Alert, Button, Skeleton, Stack, Text } from "@mantine/core";
import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { messageOf } from "../api/client.ts";

export interface Loadable<T> {
  data: T | undefined;
  error: unknown;
  refetch(): unknown;
}

export function Loading(): ReactNode {
  return (
    <Stack gap="sm" role="status" aria-label="Loading" p="xs">
      <Skeleton height={20} width="40%" />
      <Skeleton height={20} />
      <Skeleton height={20} width="75%" />
    </Stack>
  );
}

export function Problem({ error, retry }: { error: unknown; retry?: () => unknown }): ReactNode {
  return (
    <Alert color="red" icon={<TriangleAlert size={18} />} mb="sm">
      <Text size="sm" className="wrap">
        {messageOf(error)}
      </Text>
      {retry && (
        <Button variant="default" size="xs" mt="xs" onClick={() => retry()}>
          Try again
        </Button>
      )}
    </Alert>
  );
}

/** A query's loading and error states. When a refresh fails, the last answer stays below the error. */
export function Loaded<T>({ query, children }: { query: Loadable<T>; children: (data: T) => ReactNode }): ReactNode {
  return (
    <>
      {query.error ? <Problem error={query.error} retry={query.refetch} /> : query.data === undefined && <Loading />}
      {query.data !== undefined && children(query.data)}
    </>
  );
}
