// One product, with a token on anvil and a receiver, for the tests of webhooks and of alerts.
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, beforeEach } from "vitest";
import { startAnvil } from "../../support/anvil.ts";
import { FakeChain } from "../../support/fake-chain.ts";
import { startMailbox } from "../../support/mailbox.ts";
import { payments } from "../../support/noisy-subgraph.ts";
import { startProduct, until } from "../../support/product.ts";
import { startReceiver } from "../../support/receiver.ts";
import { serveRpc } from "../../support/rpc-server.ts";
import { buildSubgraph } from "../../support/subgraph.ts";

export const otherChain = new FakeChain().mineWith(3, () => [payments(9)]);
let otherRpc;
export let anvil, token, built, receiver, mailbox, product, owner, admin, alice, bob;

beforeAll(async () => {
  [anvil, receiver] = await Promise.all([startAnvil(), startReceiver()]);
  [alice, bob] = anvil.accounts.map((account) => account.toLowerCase());
  token = await anvil.deployToken();
  await token.send("mint", [alice, 10n ** 30n]);
  mailbox = await startMailbox();
  built = await buildSubgraph(join(import.meta.dirname, "../../../examples/erc20"));
  otherRpc = await serveRpc(otherChain);
  product = await startProduct({
    ETHEREUM_RPC: `demo:${anvil.url} other:${otherRpc.url}`,
    WEBHOOK_ALLOW: "127.0.0.1",
    ...mailbox.env,
    TELEGRAM_API_URL: receiver.url,
    LLM_URL: `${receiver.url}/v1`,
    LLM_MODEL: "stand-in",
    LLM_API_KEY: "model-key",
  });
  [admin, owner] = [await product.admin(), await product.signUp()];
  await setLimits({});
  await owner.deploy(built, "token");
  await synced();
});

// A new rule starts after the last block that the product has seen.
beforeEach(async () => void (await synced()));

afterEach(async () => {
  receiver.answer = () => undefined;
  for (const kind of ["webhooks", "alerts"])
    for (const { id } of (await call("GET", kind)).items) await call("DELETE", `${kind}/${id}`);
});

afterAll(async () => {
  await product?.remove();
  await anvil?.stop();
  receiver?.stop();
  mailbox?.close();
  otherRpc?.close();
});

export const startAgain = async () => void (product = await startProduct(product.env));
export const call = (method, path, body?) => owner.rest(method, `${owner.base}/${path}`, body);
export const setLimits = (limits) =>
  admin.rest("PATCH", `/v1/admin/tenants/${owner.slug}`, { limits: { alerts: 10, ...limits } });
export const synced = async (name = "token") => owner.reach(name, await anvil.head());
export const transfer = (amount) => token.send("transfer", [bob, BigInt(amount)], alice);
export const pass = async (seconds) => (await anvil.client.increaseTime({ seconds }), anvil.client.mine({ blocks: 1 }));
export const reorg = async (depth) => (
  await anvil.client.request({ method: "anvil_reorg", params: [depth, []] }),
  pass(1)
);

export const TRANSFERS = { subgraph: "token", entity: "Transfer" };
export const webhook = (path, rule = {}) =>
  call("POST", "webhooks", { ...TRANSFERS, url: receiver.url + path, ...rule });
export const alert = (path, condition, rest = {}) =>
  call("POST", "alerts", {
    name: "Watch",
    condition,
    channel: { kind: "webhook", url: receiver.url + path },
    cooldownSeconds: 0,
    ...rest,
  });
export const arrived = (path, count) => until(() => receiver.bodies(path).length >= count && receiver.bodies(path));
export const story = async (path, count) =>
  (await arrived(path, count)).map(({ type, data }) => `${type} ${data.entity.value}`);
export const texts = async (path, count) => (await arrived(path, count)).map(({ data }) => data.text);
export const idsAt = (path) =>
  receiver.attempts.filter((request) => request.path === path).map(({ headers }) => headers["webhook-id"]);
