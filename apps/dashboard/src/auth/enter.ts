import { linkTo } from "../ui/url-state.ts";

/** Loads the page that the visitor was on their way to, anew, so that nothing of an earlier session is left. */
export function enter(joined?: { slug: string } | null): Promise<never> {
  const next = URL.parse(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  const onward = next?.origin === location.origin ? next.href : "/";
  location.assign(joined ? linkTo("/", { tenant: joined.slug }) : onward);
  // The form stays busy until the page has gone.
  return new Promise(() => {});
}
