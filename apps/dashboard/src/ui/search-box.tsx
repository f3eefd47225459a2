import { TextInput } from "@mantine/core";
import { useDebouncedCallback } from "@mantine/hooks";
import { Search } from "lucide-react";
import { useEffect, useRef, type ReactNode } from "react";
import { useUrlState } from "./url-state.ts";

/** Keeps its text in the URL, as `search`. A new search removes the parameter `resets`, such as a page's position. */
export function SearchBox({ label, resets }: { label: string; resets?: string }): ReactNode {
  const [parameters, change] = useUrlState();
  const inUrl = parameters.get("search") ?? "";
  const input = useRef<HTMLInputElement>(null);
  const searched = useRef(inUrl);
  const search = useDebouncedCallback((text: string) => {
    searched.current = text;
    change({ search: text, ...(resets && { [resets]: null }) });
  }, 250);
  useEffect(() => {
    // Back and links change the search too. The address is read afresh, since typing may be ahead of this render.
    const current = new URLSearchParams(location.search).get("search") ?? "";
    if (input.current && current !== searched.current) input.current.value = current;
    searched.current = current;
  }, [inUrl]);
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      leftSection={<Search size={15} />}
      ref={input}
      defaultValue={inUrl}
      onChange={(event) => search(event.currentTarget.value)}
      flex="1 1 200px"
    />
  );
}
