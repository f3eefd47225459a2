import { Box, Group, Paper, SimpleGrid, Stack, Text, Title } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import type { ReactNode } from "react";

interface Titled {
  title: string;
  description?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

function Heading({ title, description, actions, order }: Titled & { order: 1 | 2 }): ReactNode {
  return (
    <Group justify="space-between" align="flex-start" gap="sm">
      <Box flex={description ? "1 1 240px" : "1 1 auto"} miw={0}>
        <Title order={order} className="wrap">
          {title}
        </Title>
        {description && (
          <Text component="div" size="sm" c="dimmed" mt={4} className="wrap">
            {description}
          </Text>
        )}
      </Box>
      {actions && <Group gap="xs">{actions}</Group>}
    </Group>
  );
}

export function Page({ children, ...heading }: Titled): ReactNode {
  useDocumentTitle(`${heading.title} · Sluice`);
  return (
    <Stack gap="lg">
      <Heading order={1} {...heading} />
      {children}
    </Stack>
  );
}

export function Section({ children, ...heading }: Titled): ReactNode {
  return (
    <Paper component="section" aria-label={heading.title} withBorder p="md" miw={0}>
      <Heading order={2} {...heading} />
      {children && <Box mt="md">{children}</Box>}
    </Paper>
  );
}

export function Empty({ children }: { children: ReactNode }): ReactNode {
  return (
    <Text size="sm" c="dimmed" ta="center" py="xl" px="md">
      {children}
    </Text>
  );
}

export function Stats({ items }: { items: [label: string, value: ReactNode, note?: ReactNode][] }): ReactNode {
  return (
    <SimpleGrid cols={{ base: 2, md: items.length }} spacing="sm">
      {items.map(([label, value, note]) => (
        <Paper key={label} withBorder p="md">
          <Text size="xs" c="dimmed">
            {label}
          </Text>
          <Text fz={22} fw={600} className="figure">
            {value}
          </Text>
          <Text component="div" size="xs" c="dimmed">
            {note}
          </Text>
        </Paper>
      ))}
    </SimpleGrid>
  );
}

/** Names with their values. A row without a value is left out. */
export function Facts({ rows }: { rows: Record<string, ReactNode> }): ReactNode {
  const known = Object.entries(rows).filter(([, value]) => value != null);
  return (
    <dl className="facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
