import proxy from "@fastify/http-proxy";
import { fastify, type FastifyInstance } from "fastify";
import { API_PREFIXES, DashboardFiles } from "./dashboard-files.ts";

/**
 * The dashboard alone, with no database. Its pages call their own origin, so either an ingress sends the API's paths
 * elsewhere, or `apiUrl` says where to pass them.
 */
export async function createDashboard(apiUrl?: string): Promise<FastifyInstance> {
  const server = fastify();
  const files = new DashboardFiles();
  for (const probe of ["/healthz", "/readyz"]) server.get(probe, () => ({ status: "ok" }));
  server.get("/*", (request, reply) => files.send(request, reply));
  if (!apiUrl) return server;
  for (const prefix of API_PREFIXES.map((segment) => `/${segment}`)) {
    await server.register(proxy, {
      upstream: apiUrl,
      prefix,
      rewritePrefix: prefix,
      replyOptions: {
        rewriteRequestHeaders: ({ host, ip }, headers) => ({ ...headers, host, "x-forwarded-for": ip }),
      },
    });
  }
  return server;
}
