import dynamic from "next/dynamic";
import type { ReactNode } from "react";
import { Loading, Problem } from "../ui/loaded.tsx";
import type LoadedPlayground from "./playground.tsx";

function NotLoaded(): ReactNode {
  return <Problem error="The playground could not be loaded. Check your connection." retry={() => location.reload()} />;
}

const load = (): Promise<typeof LoadedPlayground> =>
  import("./playground.tsx").then(
    (module) => module.default,
    () => NotLoaded,
  );

/** GraphiQL is large, so only the pages that show it load it. */
export const Playground = dynamic(load, { ssr: false, loading: Loading });
