import { ActionIcon, Anchor, Group, useComputedColorScheme, useMantineColorScheme } from "@mantine/core";
import { Moon, Sun } from "lucide-react";
import Link from "next/link";
import type { ReactNode } from "react";

export function Brand(): ReactNode {
  return (
    <Anchor component={Link} href="/" c="var(--mantine-color-text)" fw={700} underline="never">
      <Group gap={8} wrap="nowrap">
        <img src="/icon.svg" alt="" width={24} height={24} />
        Sluice
      </Group>
    </Anchor>
  );
}

export function ThemeSwitch(): ReactNode {
  const other = useComputedColorScheme() === "dark" ? "light" : "dark";
  const { setColorScheme } = useMantineColorScheme();
  return (
    <ActionIcon variant="default" size="lg" aria-label={`Use the ${other} theme`} onClick={() => setColorScheme(other)}>
      {other === "dark" ? <Moon size={16} /> : <Sun size={16} />}
    </ActionIcon>
  );
}
