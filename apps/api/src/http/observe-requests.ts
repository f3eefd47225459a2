import type { Metrics } from "@sluice/platform";
import type { FastifyInstance } from "fastify";

const BUCKETS = [0.005, 0.025, 0.1, 0.5, 1, 5, 30];

/** Gives each answer its request's id, and times and logs it by route pattern: a URL may hold an API key. */
export function observeRequests(server: FastifyInstance, metrics: Metrics): void {
  const name = "sluice_http_request_duration_seconds";
  const durations = metrics.histogram(name, "Time to answer a request", ["method", "route", "status"], BUCKETS);
  server.addHook("onRequest", (request, reply, done) => {
    reply.raw.setHeader("x-request-id", request.id);
    done();
  });
  server.addHook("onResponse", ({ method, routeOptions, log }, { statusCode: status, elapsedTime: ms }, done) => {
    const labels = { method, route: routeOptions.url ?? "other", status };
    durations.observe(labels, ms / 1000);
    log[status >= 500 ? "warn" : "debug"]({ ...labels, ms: Math.round(ms) }, "Answered a request");
    done();
  });
}
