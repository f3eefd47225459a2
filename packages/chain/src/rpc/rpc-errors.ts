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

export function isUnknownMethod(error: unknown): boolean {
  if (!(error instanceof RpcRefusal)) return false;
  return (
    error.code === -32601 ||
    /method.*(not (found|supported|available|allowed)|does not exist)|unsupported method/i.test(error.message)
  );
}
