import type { ProviderConfig } from "./provider-config.ts";

const MAX_MESSAGE_LENGTH = 500;
const SHORTEST_SECRET = 4;

/** Returns the function that makes a provider's message fit to show: providers and sockets both echo the URL. */
export function redactor({ url, headers }: ProviderConfig): (message: string) => string {
  const { host, hostname, username, password, pathname, searchParams } = new URL(url);
  const headerWords = Object.values(headers ?? {}).flatMap((value) => value.split(" "));
  const parts = [
    url,
    host,
    hostname,
    username,
    password,
    ...pathname.split("/"),
    ...searchParams.values(),
    ...headerWords,
  ];
  const secrets = parts.filter((part) => part.length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
  return (message) =>
    secrets.reduce((text, secret) => text.replaceAll(secret, "[redacted]"), message).slice(0, MAX_MESSAGE_LENGTH);
}
