export interface RpcErrorMember {
  code?: unknown;
  message?: unknown;
  data?: unknown;
}

export interface Reply {
  id?: unknown;
  result?: unknown;
  error?: RpcErrorMember | null;
}

/** The replies in a response's body. Infura's rate limit can be an error object with no reply around it. */
export function repliesIn(body: unknown): Reply[] {
  return (Array.isArray(body) ? body : [body]).flatMap((entry: unknown): Reply[] => {
    if (typeof entry !== "object" || entry === null) return [];
    if ("error" in entry && typeof entry.error === "string") return [{ ...entry, error: { message: entry.error } }];
    const isBareError = "message" in entry && !("result" in entry) && !("error" in entry);
    return [isBareError ? { error: entry } : entry];
  });
}
