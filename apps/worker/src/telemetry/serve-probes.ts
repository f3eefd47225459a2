import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { mayReadMetrics, METRICS_REFUSAL, readinessOf, type Platform } from "@sluice/platform";

type Answer = [status: number, body: string | object];

/** Serves /healthz, /readyz and /metrics on HOST and PORT, for a worker that runs without the API. */
export async function serveProbes(platform: Platform): Promise<{ stop(): Promise<void> }> {
  const server = createServer((request, response) => {
    const send = ([status, body]: Answer): void => {
      const isText = typeof body === "string";
      response.writeHead(status, { "content-type": isText ? platform.metrics.contentType : "application/json" });
      response.end(isText ? body : JSON.stringify(body));
    };
    answer(platform, request).then(send, (err: unknown) => {
      platform.log.error({ err }, "A probe failed");
      send([500, { error: { code: "internal", message: "The cause is in the worker's log" } }]);
    });
  });
  await once(server.listen(platform.settings.PORT, platform.settings.HOST), "listening");
  return {
    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function answer(platform: Platform, { url = "", headers }: IncomingMessage): Promise<Answer> {
  switch (url.split("?")[0]) {
    case "/healthz":
      return [200, { status: "ok" }];
    case "/readyz": {
      const readiness = await readinessOf(platform, "worker");
      return [readiness.status === "unavailable" ? 503 : 200, readiness];
    }
    case "/metrics":
      if (mayReadMetrics(platform.settings, headers.authorization)) return [200, await platform.metrics.text()];
      return [401, { error: { code: "unauthenticated", message: METRICS_REFUSAL } }];
    default:
      return [404, { error: { code: "not_found", message: "A worker serves /healthz, /readyz and /metrics" } }];
  }
}
