"use client";

import type { ReactNode } from "react";
import { Problem } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";

export default function Crash({ error }: { error: Error }): ReactNode {
  return (
    <Page title="This page could not be shown">
      <Problem error={error} retry={() => location.reload()} />
    </Page>
  );
}
