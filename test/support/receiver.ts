import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * A loopback HTTP server that notes the requests that it accepts in `received`, and all of them in `attempts`.
 * `answer` may give `{ status, headers, body }`, now or later.
 */
export async function startReceiver(answer = (_request) => undefined) {
  const attempts = [];
  const received = [];
  const server = createServer(async (incoming, response) => {
    const raw = await text(incoming).catch(() => "");
    const request = {
      path: incoming.url,
      headers: incoming.headers,
      raw,
      body: raw && JSON.parse(raw),
      at: Date.now(),
    };
    attempts.push(request);
    const { status = 200, headers = {}, body = "" } = (await receiver.answer(request)) ?? {};
    if (status < 300 && !response.destroyed) received.push(request);
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  const receiver = {
    url: `http://127.0.0.1:${port}`,
    port,
    answer,
    attempts,
    received,
    /** The bodies that were accepted at a path. */
    bodies: (path) => received.filter((request) => request.path === path).map(({ body }) => body),
    stop: () => server.close().closeAllConnections(),
    resume: () => once(server.listen(port, "127.0.0.1"), "listening"),
  };
  return receiver;
}
