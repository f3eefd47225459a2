import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import {
  mayReadMetrics,
  METRICS_REFUSAL,
  type Logger,
  type Metrics,
  type ReadinessProbe,
  type Settings,
} from "@sluice/platform";

type Answer = [status: number, body: string | object];

/** Serves /healthz, /readyz and /metrics on HOST and PORT, for a worker that runs without the API. */
export async function serveProbes(
  settings: Settings,
  probe: ReadinessProbe,
  metrics: Metrics,
  log: Logger,
): Promise<{ stop(): Promise<void> }> {
  const server = createServer((request, response) => {
    const send = ([status, body]: Answer): void => {
      const isText = typeof body === "string";
      response.writeHead(status, { "content-type": isText ? metrics.contentType : "application/json" });
      response.end(isText ? body : JSON.stringify(body));
    };
    answer(request, settings, probe, metrics).then(send, (err: unknown) => {
      log.error({ err }, "A probe failed");
      send([500, { error: { code: "internal", message: "The cause is in the worker's log" } }]);
    });
  });
  await once(server.listen(settings.PORT, settings.HOST), "listening");
  return {
    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function answer(
  { url = "", headers }: IncomingMessage,
  settings: Settings,
  probe: ReadinessProbe,
  metrics: Metrics,
): Promise<Answer> {
  switch (url.split("?")[0]) {
    case "/healthz":
      return [200, { status: "ok" }];
    case "/readyz": {
      const readiness = await probe.check("worker");
      return [readiness.status === "unavailable" ? 503 : 200, readiness];
    }
    case "/metrics":
      if (mayReadMetrics(settings, headers.authorization)) return [200, await metrics.text()];
      return [401, { error: { code: "unauthenticated", message: METRICS_REFUSAL } }];
    default:
      return [404, { error: { code: "not_found", message: "A worker serves /healthz, /readyz and /metrics" } }];
  }
}
