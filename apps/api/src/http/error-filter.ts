import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from "@nestjs/common";
import { DeploymentQuotaError } from "@sluice/platform";
import { isDuplicate, isMissing } from "@sluice/prisma";
import type { FastifyReply, FastifyRequest } from "fastify";
import { ApiError, type ErrorCode } from "./api-error.ts";

const FRAMEWORK_CODES: Record<number, ErrorCode> = { 404: "not_found", 413: "too_large" };

/** What the caller is told of an error. The cause of an `internal` one goes to the log alone. */
export function toApiError(error: unknown, request: FastifyRequest): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof DeploymentQuotaError) return new ApiError("quota_exceeded", error.message);
  if (isMissing(error)) return new ApiError("not_found", "There is no such item");
  if (isDuplicate(error)) return new ApiError("conflict", "That exists already");
  if (error instanceof Error) {
    const status = error instanceof HttpException ? error.getStatus() : Number(Reflect.get(error, "statusCode"));
    const fromFramework = error instanceof HttpException || error.name === "FastifyError";
    if (fromFramework && status < 500) return new ApiError(FRAMEWORK_CODES[status] ?? "invalid", error.message);
  }
  if (error instanceof Error && String(Reflect.get(error, "type")).startsWith("Stripe")) {
    request.log.error({ type: Reflect.get(error, "type") }, `A call to Stripe failed: ${error.message}`);
    return new ApiError("unavailable", "The payment service failed. Try again later.");
  }
  request.log.error({ err: error, route: request.routeOptions.url }, "A request failed");
  return new ApiError("internal", `Sluice could not answer. The cause is in its log under the request ${request.id}.`);
}

@Catch()
export class ErrorFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    const { status, code, message, retryAfter } = toApiError(error, http.getRequest<FastifyRequest>());
    const reply = http.getResponse<FastifyReply>();
    if (retryAfter) reply.header("retry-after", retryAfter);
    void reply.status(status).type("application/json").send({ error: { code, message } });
  }
}
