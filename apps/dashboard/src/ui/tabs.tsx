import type { ReactNode } from "react";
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

/** Links that keep the page's `subject` and drop the filters of the tab before. */
export function Tabs({ names, subject }: { names: string[]; subject: Record<string, string | undefined> }): ReactNode {
  const current = useTab(names);
  return (
    <nav className="tabs" aria-label="Sections">
      {names.map((name) => (
        <a
          key={name}
          href={linkTo("", { ...subject, tab: name.toLowerCase() })}
          ref={name === current ? bringIntoView : undefined}
          aria-current={name === current ? "page" : undefined}
          onClick={(event) => {
            if (event.metaKey || event.ctrlKey || event.shiftKey) return;
            event.preventDefault();
            history.pushState(null, "", event.currentTarget.href);
          }}
        >
          {name}
        </a>
      ))}
    </nav>
  );
}
