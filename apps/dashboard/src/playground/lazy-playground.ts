import dynamic from "next/dynamic";
import { Loading } from "../ui/loaded.tsx";

/** GraphiQL is large, so only the pages that show it load it. */
export const Playground = dynamic(() => import("./playground.tsx"), { ssr: false, loading: Loading });
