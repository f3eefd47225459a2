import { useEffect, useState, type ReactNode } from "react";
import { linkTo, useUrlState } from "./url-state.ts";

/** The tab that the URL names, or the first. */
export function useTab<Name extends string>(names: Name[]): Name {
  const chosen = useUrlState()[0].get("tab");
  return names.find((name) => name.toLowerCase() === chosen) ?? names[0]!;
}

/** On a phone, the row of tabs scrolls sideways. */
function bringIntoView(tab: HTMLElement | null): void {
  tab?.parentElement?.scrollBy({ left: tab.getBoundingClientRect().right - innerWidth * 0.75 });
}

/** Links that keep the page's `subject`. Each tab has its own filters, and finds them again as it left them. */
export function Tabs({ names, subject }: { names: string[]; subject: Record<string, string | undefined> }): ReactNode {
  const current = useTab(names);
  const query = useUrlState()[0].toString();
  const [leftWith, setLeftWith] = useState<Record<string, Record<string, string>>>({});
  useEffect(() => {
    setLeftWith((known) => ({ ...known, [current]: Object.fromEntries(new URLSearchParams(query)) }));
  }, [current, query]);
  return (
    <nav className="tabs" aria-label="Sections">
      {names.map((name) => (
        <a
          key={name}
          href={linkTo("", { ...leftWith[name], ...subject, tab: name.toLowerCase() })}
          ref={name === current ? bringIntoView : undefined}
          aria-current={name === current ? "page" : undefined}
          onClick={(event) => {
            if (event.metaKey || event.ctrlKey || event.shiftKey) return;
            event.preventDefault();
            if (name !== current) history.pushState(null, "", event.currentTarget.href);
          }}
        >
          {name}
        </a>
      ))}
    </nav>
  );
}
