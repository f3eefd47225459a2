import { Controller, Get, Headers, Inject, Res } from "@nestjs/common";
import { Refusal } from "@sluice/control";
import {
  mayReadMetrics,
  Metrics,
  METRICS_REFUSAL,
  ReadinessProbe,
  type Readiness,
  type Settings,
} from "@sluice/platform";
import type { FastifyReply } from "fastify";
import { LRUCache } from "lru-cache";
import { Endpoint } from "../http/endpoint.ts";
import { InjectSettings } from "../http/providers.ts";

@Controller()
export class ProbesController {
  /** Anyone may ask, so callers share one round of checks. */
  readonly #readiness = new LRUCache<string, Readiness>({
    max: 1,
    ttl: 250,
    fetchMethod: () => this.probe.check("api"),
  });

  constructor(
    @InjectSettings() private readonly settings: Settings,
    @Inject(ReadinessProbe) private readonly probe: ReadinessProbe,
    @Inject(Metrics) private readonly registry: Metrics,
  ) {}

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
    const { settings, registry: metrics } = this;
    if (!mayReadMetrics(settings, authorization)) throw new Refusal("unauthenticated", METRICS_REFUSAL);
    await reply.type(metrics.contentType).send(await metrics.text());
  }
}
