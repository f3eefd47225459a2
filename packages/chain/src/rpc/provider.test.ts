import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { Provider } from "./provider.ts";

test.each([
  [15, false, [15]],
  [50, false, [20, 20, 10]],
  [200, false, [50, 50, 50, 50]],
  [520, false, [100, 100, 100, 100, 100, 20]],
  [60, true, [60]],
])("%i calls to an idle provider (urgent: %s) leave as batches of %j", async (count, urgent, expected) => {
  const sizes = [];
  const server = createServer(async (request, response) => {
    const calls = await json(request);
    sizes.push(calls.length);
    response.end(JSON.stringify(calls.map(({ id, params }) => ({ id, result: params[0] }))));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const provider = new Provider({ url: `http://127.0.0.1:${server.address().port}`, capabilities: [], headers: {} });
  onTestFinished(() => provider.close().then(() => void server.close()));

  const numbers = Array.from({ length: count }, (_, index) => index);
  expect(await Promise.all(numbers.map((n) => provider.call("eth_call", [n], { urgent })))).toEqual(numbers);
  expect(sizes.toSorted((a, b) => b - a)).toEqual(expected);
});
