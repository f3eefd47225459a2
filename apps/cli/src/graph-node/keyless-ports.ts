import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { Api } from "@sluice/api";
import type { Settings } from "@sluice/platform";
import { listening, type Address } from "../local/ports.ts";
import type { Service } from "../serve.ts";
import type { GraphNodeMode, PortName } from "./options.ts";

interface Keys {
  deployKey: string;
  apiKey: string;
  metrics: string;
}

/** For a path on each of graph-node's ports: the API's route, and the key that opens it. */
const ROUTES: Record<PortName, (path: string) => [route: string, key?: keyof Keys] | null> = {
  admin: () => ["/deploy", "deployKey"],
  "index-node": (path) =>
    path === "/" ? ["/healthz"] : /^\/graphql\/?$/.test(path) ? ["/index-node/graphql", "apiKey"] : null,
  metrics: () => ["/metrics", "metrics"],
  ipfs: (path) => (/^\/api\/v0\/[a-z/]+$/.test(path) ? [path] : null),
};

export function addressesOf({ HOST }: Settings, { ports }: GraphNodeMode): (Address & { name: PortName })[] {
  return Object.entries(ports).map(([name, PORT]) => ({
    name: name as PortName,
    HOST,
    PORT,
    setting: `--${name}-port`,
  }));
}

/**
 * Hands graph-node's ports to the API, adding the operator's keys to each request. The API itself has no way in
 * without a key, so this mode cannot weaken any other.
 */
export async function serveKeyless(
  service: Service,
  api: Api,
  settings: Settings,
  mode: GraphNodeMode,
  given: Omit<Keys, "metrics">,
): Promise<void> {
  const keys = { ...given, metrics: settings.METRICS_TOKEN! };
  const addQueryKey = ({ url = "", headers }: IncomingMessage): void => {
    if (/^\/(subgraphs|index-node)\//.test(url)) headers.authorization = `Bearer ${keys.apiKey}`;
  };
  api.server.server.prependListener("request", addQueryKey).prependListener("upgrade", addQueryKey);

  for (const address of addressesOf(settings, mode)) {
    const server = createServer((request, response) => {
      const { url = "", headers } = request;
      const [path = ""] = url.split("?");
      const [route, key] = ROUTES[address.name](path) ?? [];
      if (!route) return void response.writeHead(404).end("Not found\n");
      request.url = route + url.slice(path.length);
      if (key) headers.authorization = `Bearer ${keys[key]}`;
      // A deploy answers with the query URL, which it makes from this.
      headers.host = `${headers.host?.replace(/:\d+$/, "")}:${settings.PORT}`;
      api.server.routing(request, response);
    });
    await listening(address, () => once(server.listen(address.PORT, address.HOST), "listening"));
    service.onStop(() => server.close());
  }
}
