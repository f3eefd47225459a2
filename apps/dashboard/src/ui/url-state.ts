import { useSearchParams } from "next/navigation";

/** The query string, and a function that changes some of it. An empty value removes its key. */
export function useUrlState(): [URLSearchParams, (changes: Record<string, string | null>, push?: boolean) => void] {
  const parameters = useSearchParams();
  return [
    parameters,
    (changes, push = false) => {
      const url = new URL(location.href);
      for (const [key, value] of Object.entries(changes)) {
        if (value) url.searchParams.set(key, value);
        else url.searchParams.delete(key);
      }
      history[push ? "pushState" : "replaceState"](null, "", url);
    },
  ];
}

export function linkTo(path: string, parameters: Record<string, string | undefined>): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Loads a page anew, so that nothing that was read before is kept. It never resolves: a form stays busy until then. */
export function leaveFor(url: string): Promise<never> {
  location.assign(url);
  return new Promise(() => {});
}
