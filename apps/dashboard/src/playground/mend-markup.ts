/**
 * Keeps GraphiQL's markup usable with a screen reader: its editors have no label, and it puts buttons inside elements
 * whose role hides them. For use as a `ref`.
 */
export function mendMarkup(playground: HTMLElement | null): (() => void) | undefined {
  if (!playground) return undefined;
  const mend = (): void => {
    for (const input of playground.querySelectorAll(".CodeMirror textarea:not([aria-label])")) {
      input.ariaLabel = input.closest("[aria-label]")?.ariaLabel ?? "Editor";
    }
    for (const tab of playground.querySelectorAll(".graphiql-tabs, .graphiql-tab")) {
      for (const attribute of ["role", "aria-selected"]) tab.removeAttribute(attribute);
    }
  };
  const observer = new MutationObserver(mend);
  observer.observe(playground, { subtree: true, childList: true, attributeFilter: ["aria-selected"] });
  mend();
  return () => observer.disconnect();
}
