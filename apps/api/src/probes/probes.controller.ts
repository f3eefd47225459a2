import { Controller, Get, Inject } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import { ApiError } from "../http/api-error.ts";
import { Endpoint } from "../http/endpoint.ts";

@Controller()
export class ProbesController {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  @Get("healthz")
  @Endpoint({ access: "public", summary: "Whether the process runs" })
  live(): object {
    return { status: "ok" };
  }

  @Get("readyz")
  @Endpoint({ access: "public", summary: "Whether the process can serve" })
  async ready(): Promise<object> {
    await this.platform.pool.query("select").catch((cause: unknown) => {
      throw new ApiError("unavailable", "The control database does not answer", { cause });
    });
    return { status: "ok" };
  }
}
