import { leaveFor, linkTo } from "../ui/url-state.ts";

/** Loads the page that the visitor was on their way to, or the tenant that they have joined. */
export function enter(joined?: { slug: string } | null): Promise<never> {
  const next = URL.parse(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  const onward = next?.origin === location.origin ? next.href : "/";
  return leaveFor(joined ? linkTo("/", { tenant: joined.slug }) : onward);
}

/** Removes what the user typed into the playground and the SQL console, which the next person must not find. */
export function forgetQueries(): void {
  for (const key of Object.keys(localStorage)) if (key.startsWith("playground:")) localStorage.removeItem(key);
  sessionStorage.clear();
}
