import { TextInput } from "@mantine/core";
import { useDebouncedCallback } from "@mantine/hooks";
import { Search } from "lucide-react";
import type { ReactNode } from "react";
import { useUrlState } from "./url-state.ts";

/** Keeps its text in the URL, as `search`. */
export function SearchBox({ label }: { label: string }): ReactNode {
  const [parameters, change] = useUrlState();
  const search = useDebouncedCallback((text: string) => change({ search: text }), 250);
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      leftSection={<Search size={15} />}
      defaultValue={parameters.get("search") ?? ""}
      onChange={(event) => search(event.currentTarget.value)}
      flex="1 1 200px"
    />
  );
}
