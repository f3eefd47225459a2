import { unescape } from "node:querystring";

/** The header for the credentials in a URL. A `%` that escapes nothing stands for itself. */
export function basicAuth({ username, password }: URL): { authorization?: string } {
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}` };
}
