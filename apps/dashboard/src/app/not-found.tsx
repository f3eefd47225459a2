"use client";

import { Button } from "@mantine/core";
import type { ReactNode } from "react";
import { LonePage } from "../ui/lone-page.tsx";

export default function NotFound(): ReactNode {
  return (
    <LonePage title="There is no such page">
      <Button component="a" href="/">
        Go to your subgraphs
      </Button>
    </LonePage>
  );
}
