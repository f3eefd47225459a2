import { ActionIcon, Anchor, Group, useComputedColorScheme, useMantineColorScheme } from "@mantine/core";
import { Moon, Sun } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "./link.tsx";

export function Brand({ home = "/" }: { home?: string }): ReactNode {
  return (
    <Anchor component={Link} href={home} c="var(--mantine-color-text)" fw={700} underline="never">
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
