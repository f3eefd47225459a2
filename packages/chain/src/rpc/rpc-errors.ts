/** An `error` member of a JSON-RPC reply: the provider understood the call and refused it. */
export class RpcRefusal extends Error {
  override name = "RpcRefusal";
  readonly code: number;
  readonly data: unknown;

  constructor(message: string, code: number, data: unknown) {
    super(message);
    this.code = code;
    this.data = data;
  }
}

/** Anything else that kept a call from its answer: the connection, the HTTP status, or a reply that makes no sense. */
export class ProviderFault extends Error {
  override name = "ProviderFault";
  readonly status: number | null;
  readonly retryAfterMs: number | null;

  constructor(message: string, { status, retryAfterMs }: { status?: number; retryAfterMs?: number } = {}) {
    super(message);
    this.status = status ?? null;
    this.retryAfterMs = retryAfterMs ?? null;
  }
}

/** The provider took a request and sent nothing for too long. */
export class NoAnswer extends ProviderFault {
  constructor(waitedMs: number) {
    super(`it did not answer within ${Math.round(waitedMs / 1000)} s`);
  }
}

/** What was asked for is too much to take at once. No provider can mend that, so the caller must ask for less. */
export class TooLarge extends Error {
  override name = "TooLarge";
  /** How many blocks of the range would do, if that is known. */
  readonly fittingBlocks: number | null;

  constructor(message: string, fittingBlocks: number | null = null) {
    super(message);
    this.fittingBlocks = fittingBlocks;
  }

  static reply(maxBytes: number): TooLarge {
    return new TooLarge(`a provider's reply is larger than ${Math.round(maxBytes / 2 ** 20)} MiB`);
  }
}

/** A reply was larger than its caller has room for just now. The same question may be asked again later. */
export class OverAllowance extends Error {
  override name = "OverAllowance";
}

/** A provider that serves another chain than the network's. Asking again does not help. */
export class WrongChain extends Error {
  override name = "WrongChain";
}

const RATE_LIMIT_TEXT =
  /rate.?(limit|exceeded)|too many requests|request limit|compute units|(request|call)s? per second/i;

export function isRateLimit(error: unknown): boolean {
  if (error instanceof ProviderFault) return error.status === 429;
  return error instanceof RpcRefusal && (error.code === 429 || RATE_LIMIT_TEXT.test(error.message));
}

/** Whether the provider turned down this call, in whatever words, so that asking in another way may help. */
export function isRefusal(error: unknown): error is RpcRefusal | ProviderFault {
  if (isRateLimit(error)) return false;
  if (error instanceof RpcRefusal) return true;
  const status = error instanceof ProviderFault ? (error.status ?? 0) : 0;
  return (status >= 400 && status < 500) || status === 501;
}

export function isUnknownMethod(error: unknown): boolean {
  if (!(error instanceof RpcRefusal)) return false;
  return (
    error.code === -32601 ||
    /method.*(not (found|supported|available|allowed)|does not exist)|unsupported method/i.test(error.message)
  );
}
