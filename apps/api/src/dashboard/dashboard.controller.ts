import { Controller, Get, Req, Res } from "@nestjs/common";
import type { FastifyReply, FastifyRequest } from "fastify";
import { Endpoint } from "../http/endpoint.ts";
import { DashboardFiles } from "./dashboard-files.ts";

@Controller()
export class DashboardController {
  readonly #files = new DashboardFiles();

  @Get("*")
  @Endpoint({ access: "public", summary: "The dashboard" })
  page(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.#files.send(request, reply);
  }
}
