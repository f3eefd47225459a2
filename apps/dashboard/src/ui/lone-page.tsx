import { Container, Group, Paper, Stack } from "@mantine/core";
import type { ComponentProps, ReactNode } from "react";
import { Page } from "./page.tsx";
import { Brand, ThemeSwitch } from "./brand.tsx";

/** A page without the shell, for those who are not signed in or are lost. */
export function LonePage(page: ComponentProps<typeof Page>): ReactNode {
  return (
    <Container component="main" size={420} py="10vh">
      <Stack>
        <Group justify="space-between">
          <Brand />
          <ThemeSwitch />
        </Group>
        <Paper withBorder p="xl">
          <Page {...page} />
        </Paper>
      </Stack>
    </Container>
  );
}
