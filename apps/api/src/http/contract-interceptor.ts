import type { CallHandler, ExecutionContext, NestInterceptor } from "@nestjs/common";
import { Refusal } from "@sluice/control";
import type { FastifyRequest } from "fastify";
import { map, type Observable } from "rxjs";
import type { z } from "zod";
import { specOf } from "./endpoint.ts";
import { plainIssue } from "./plain-issue.ts";

const SHOWN_ISSUES = 5;

/** Handlers receive parsed input, and callers only the fields that the endpoint names. */
export class ContractInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const { params, query, body, response } = specOf(context.getHandler())!;
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    if (params) request.params = parseInput(params.loose(), request.params);
    if (query) request.query = parseInput(query, request.query);
    if (body) request.body = parseInput(body, request.body ?? {});
    return next.handle().pipe(map((result) => (response ? response.parse(result) : result)));
  }
}

export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(input, { error: plainIssue });
  if (error) {
    const issues = error.issues.map(({ path, message }) => (path.length ? `${path.join(".")}: ${message}` : message));
    throw new Refusal("invalid", issues.slice(0, SHOWN_ISSUES).join("; "));
  }
  assertStorable(data);
  return data;
}

/** Postgres holds neither U+0000 nor half a surrogate pair. */
export function assertStorable(input: unknown): void {
  for (const pending = [input]; pending.length > 0;) {
    const value = pending.pop();
    if (typeof value === "string" && (value.includes("\0") || !value.isWellFormed())) {
      throw new Refusal("invalid", "Text may not hold U+0000 or an unpaired surrogate");
    }
    if (typeof value === "object" && value) for (const entry of Object.entries(value)) pending.push(...entry);
  }
}
