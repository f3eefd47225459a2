import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from "@nestjs/common";
import { asRefusal, Refusal, type RefusalCode } from "@sluice/control";
import type { FastifyReply, FastifyRequest } from "fastify";
import { ERROR_STATUS } from "./error-status.ts";

const FRAMEWORK_CODES: Record<number, RefusalCode> = { 404: "not_found", 413: "too_large" };

/** What the caller is told of an error. The cause of an `internal` one goes to the log alone. */
export function toRefusal(error: unknown, request: FastifyRequest): Refusal {
  const refusal = asRefusal(error);
  if (refusal) return refusal;
  if (error instanceof Error) {
    const status = error instanceof HttpException ? error.getStatus() : Number(Reflect.get(error, "statusCode"));
    const fromFramework = error instanceof HttpException || error.name === "FastifyError";
    if (fromFramework && status < 500) return new Refusal(FRAMEWORK_CODES[status] ?? "invalid", error.message);
  }
  if (error instanceof Error && String(Reflect.get(error, "type")).startsWith("Stripe")) {
    request.log.error({ type: Reflect.get(error, "type") }, `A call to Stripe failed: ${error.message}`);
    return new Refusal("unavailable", "The payment service failed. Try again later.");
  }
  request.log.error({ err: error, route: request.routeOptions.url }, "A request failed");
  return new Refusal("internal", `Sluice could not answer. The cause is in its log under the request ${request.id}.`);
}

@Catch()
export class ErrorFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    const { code, message, retryAfter } = toRefusal(error, http.getRequest<FastifyRequest>());
    const reply = http.getResponse<FastifyReply>();
    if (retryAfter) reply.header("retry-after", retryAfter);
    void reply.status(ERROR_STATUS[code]).type("application/json").send({ error: { code, message } });
  }
}
