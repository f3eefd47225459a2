import { Controller, Get, Headers, Inject, Res } from "@nestjs/common";
import { mayReadMetrics, METRICS_REFUSAL, Platform, readinessOf, type Readiness } from "@sluice/platform";
import type { FastifyReply } from "fastify";
import { LRUCache } from "lru-cache";
import { ApiError } from "../http/api-error.ts";
import { Endpoint } from "../http/endpoint.ts";

@Controller()
export class ProbesController {
  /** Anyone may ask, so callers share one round of checks. */
  readonly #readiness = new LRUCache<string, Readiness>({
    max: 1,
    ttl: 250,
    fetchMethod: () => readinessOf(this.platform, "api"),
  });

  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get("healthz")
  @Endpoint({ access: "public", summary: "Whether the process runs" })
  live(): object {
    return { status: "ok" };
  }

  @Get("readyz")
  @Endpoint({ access: "public", summary: "Whether the process can serve, and which dependencies answer" })
  async ready(@Res() reply: FastifyReply): Promise<void> {
    const readiness = await this.#readiness.forceFetch("api");
    await reply.status(readiness.status === "unavailable" ? 503 : 200).send(readiness);
  }

  @Get("metrics")
  @Endpoint({ access: "protocol", summary: "Prometheus metrics" })
  async metrics(
    @Headers("authorization") authorization: string | undefined,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { settings, metrics } = this.platform;
    if (!mayReadMetrics(settings, authorization)) throw new ApiError("unauthenticated", METRICS_REFUSAL);
    await reply.type(metrics.contentType).send(await metrics.text());
  }
}
