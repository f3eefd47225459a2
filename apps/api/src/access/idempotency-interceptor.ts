import { Inject, Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from "@nestjs/common";
import { IdempotentRequests, Refusal } from "@sluice/control";
import { from, lastValueFrom, type Observable } from "rxjs";
import { MAX_IDEMPOTENCY_KEY, specOf, takesIdempotencyKey, type GuardedRequest } from "../http/endpoint.ts";

/**
 * Honours the `Idempotency-Key` header. It must be the outermost interceptor: it stores the answer as the caller gets
 * it, and a repeat must reach neither the handler nor the audit log.
 */
@Injectable()
export class IdempotencyInterceptor implements NestInterceptor {
  constructor(@Inject(IdempotentRequests) private readonly requests: IdempotentRequests) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const { method, url, body, headers, principal } = context.switchToHttp().getRequest<GuardedRequest>();
    const key = headers["idempotency-key"]?.toString();
    if (!key || !principal || !takesIdempotencyKey(method, specOf(context.getHandler())!)) return next.handle();
    if (key.length > MAX_IDEMPOTENCY_KEY) {
      throw new Refusal("invalid", `An Idempotency-Key may have ${MAX_IDEMPOTENCY_KEY} characters`);
    }
    const request = { principal, key, content: JSON.stringify([url, body]) };
    return from(this.requests.once(request, () => lastValueFrom(next.handle())));
  }
}
