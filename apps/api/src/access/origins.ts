/** `[scheme://]host[:port]`, where the host may be `*` or start with `*.`, and the port may be `*`. */
export const ORIGIN_PATTERN = /^(?:([a-z][a-z\d+.-]*):\/\/)?(\*|(?:\*\.)?[a-z\d_.-]+|\[[\da-f:]+\])(?::(\d+|\*))?$/;

const DEFAULT_PORTS: Record<string, string> = { "http:": "80", "https:": "443" };

/** A pattern without a scheme allows any scheme, and one without a port any port. */
export function isAllowedOrigin(patterns: string[], origin: string | null | undefined): boolean {
  if (patterns.length === 0) return true;
  const url = URL.parse(origin ?? "");
  if (!url) return false;
  return patterns.some((pattern) => {
    const [, scheme, host = "", port = "*"] = ORIGIN_PATTERN.exec(pattern) ?? [];
    return (
      (!scheme || url.protocol === `${scheme}:`) &&
      (host.startsWith("*") ? url.hostname.endsWith(host.slice(1)) : url.hostname === host) &&
      (port === "*" || port === (url.port || DEFAULT_PORTS[url.protocol]))
    );
  });
}
