// A keyboard user's place on the page is lost when the focused element is removed, such as a deleted row's button.

let lastOnPage: HTMLElement | null = null;

/** Notes where the focus is on the page itself. For use as a `focusin` listener. */
export function noteFocus({ target }: FocusEvent): void {
  if (target instanceof HTMLElement && !target.closest('[role="dialog"]')) lastOnPage = target;
}

/** If nothing has the focus, gives it back to where it last was, or else to the page's content. */
export function recoverFocus(): void {
  if (document.activeElement !== document.body) return;
  (lastOnPage?.isConnected ? lastOnPage : document.querySelector("main"))?.focus({ preventScroll: true });
}
