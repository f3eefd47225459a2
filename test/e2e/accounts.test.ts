import { once } from "node:events";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { createSiweMessage } from "viem/siwe";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startApi, ticketIn } from "../support/api.ts";
import { API_KEY, bearer, PASSWORD, until } from "../support/client.ts";

const inbox = new Map();
let smtp, api;

beforeAll(async () => {
  smtp = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    async onData(stream, { envelope }, done) {
      inbox.set(envelope.rcptTo[0].address, (await text(stream)).replaceAll("=\r\n", "").replaceAll("=3D", "="));
      done();
    },
  });
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  api = await startApi({ SMTP_URL: `smtp://127.0.0.1:${smtp.server.address().port}` });
});

afterAll(async () => {
  await api?.stop();
  smtp?.close();
});

const post = (path, body, headers) => api.request("POST", `/v1/auth/${path}`, body, headers);
const signIn = (email, password = PASSWORD) => post("sign-in", { email, password });
const cookieOf = ({ headers }) => ({ cookie: headers.getSetCookie()[0].split(";")[0] });
const statusOf = async (headers) => (await api.request("GET", "/v1/me", undefined, headers)).status;
const mailedTicket = async (address) => ticketIn(await until(() => inbox.get(address)));

test("sign-up sets a session and makes a tenant; the address is compared without case", async () => {
  const answer = await post("sign-up", { email: " Ada.L@Example.com ", password: "caf\u00e9 au lait" });
  expect(answer.body).toMatchObject({ tenant: { slug: "ada-l" }, user: { email: "ada.l@example.com", admin: false } });
  expect(answer.headers.get("set-cookie")).toMatch(/HttpOnly.*SameSite=Lax/);
  expect(JSON.stringify(answer.body)).not.toContain("scrypt");
  expect((await post("sign-up", { email: "ADA.L@example.com", password: PASSWORD })).status).toBe(409);
  expect((await signIn("ada.l@EXAMPLE.com", "cafe\u0301 au lait")).status).toBe(200);
  expect((await api.signUp({ email: "ada.l@example.org" })).slug).toMatch(/^ada-l-\w+$/);
});

test.each([
  [{ email: "nobody", password: PASSWORD }, /^email:/],
  [{ email: "a@example.com", password: "short" }, /at least 8/],
  [{ email: "a@example.com", password: "with a \0 in it" }, /U\+0000/],
  [[], /expected object/],
])("sign-up with %j is refused with the cause", async (body, message) => {
  expect((await post("sign-up", body)).body.error).toEqual({
    code: "invalid",
    message: expect.stringMatching(message),
  });
});

test("guessing a password is throttled, even for the right one", async () => {
  const { email } = await api.signUp();
  const guesses = await Promise.all(Array.from({ length: 12 }, (_, i) => signIn(email, `guess number ${i}`)));
  expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(10).fill(401), 429, 429]);
  const refused = await signIn(email);
  expect([refused.status, refused.headers.has("retry-after")]).toEqual([429, true]);
});

test("sessions and tokens can be revoked, and a new password ends the other sessions", async () => {
  const user = await api.signUp();
  const [laptop, phone] = [cookieOf(await signIn(user.email)), cookieOf(await signIn(user.email))];
  const { token } = await user.rest("POST", "/v1/me/tokens", { name: "script" });
  await expect(api.restAs(bearer(token))("POST", "/v1/me/tokens", { name: "another" })).rejects.toThrow("403");
  await post("sign-out", undefined, laptop);
  expect([await statusOf(laptop), await statusOf(phone), await statusOf(bearer(token))]).toEqual([401, 200, 200]);

  await expect(user.rest("POST", "/v1/me/password", { current: "wrong", password: "a new password" })).rejects.toThrow(
    "403",
  );
  await user.rest("POST", "/v1/me/password", { current: PASSWORD, password: "a new password" });
  expect([await statusOf(phone), await statusOf(user.session)]).toEqual([401, 200]);
  const [{ id }] = (await user.rest("GET", "/v1/me/sessions")).items;
  await user.rest("DELETE", `/v1/me/sessions/${id}`);
  expect(await statusOf(user.session)).toBe(401);
});

test("another site's page cannot use the session", async () => {
  const user = await api.signUp();
  const rename = async (headers) =>
    (await api.request("PATCH", user.base, { name: "x" }, { ...user.session, ...headers })).status;
  expect(await rename({ origin: "https://other.example" })).toBe(403);
  expect(await rename({ origin: "null" })).toBe(403);
  expect(await rename({ "sec-fetch-site": "same-site" })).toBe(403);
  expect(await rename({ origin: api.url })).toBe(200);
});

test("a mailed link resets the password once, and ends every session", async () => {
  const user = await api.signUp();
  expect((await post("forgot", { email: "unknown@example.com" })).status).toBe(204);
  await post("forgot", { email: user.email });
  const reset = { ticket: await mailedTicket(user.email), password: "another password" };
  expect([(await post("reset", reset)).status, (await post("reset", reset)).status]).toEqual([200, 400]);
  expect([await statusOf(user.session), (await signIn(user.email, reset.password)).status]).toEqual([401, 200]);
  expect(inbox.has("unknown@example.com")).toBe(false);
});

test("a wallet signs in with a nonce that works once, for this domain alone", async () => {
  const account = privateKeyToAccount(generatePrivateKey());
  const signed = async (changes = {}, signer = account) => {
    const { nonce } = (await post("nonce")).body;
    const fields = {
      address: account.address,
      chainId: 1,
      domain: new URL(api.url).host,
      uri: api.url,
      version: "1",
      nonce,
    };
    const message = createSiweMessage({ ...fields, ...changes });
    return { message, signature: await signer.signMessage({ message }) };
  };
  const first = await signed();
  const { body } = await post("wallet", first);
  expect(body.user.wallet).toBe(account.address.toLowerCase());
  expect((await post("wallet", await signed())).body).toEqual(body);

  const refusal = async (attempt) => (await post("wallet", await attempt)).body.error.message;
  expect(await refusal(first)).toMatch(/nonce was used/);
  expect(await refusal(signed({ domain: "phishing.example" }))).toMatch(/is for phishing.example/);
  expect(await refusal(signed({ expirationTime: new Date(0) }))).toMatch(/expired/);
  expect(await refusal(signed({}, privateKeyToAccount(generatePrivateKey())))).toMatch(/signature is not/);
});

test("an invited person joins a second tenant, which always keeps an owner, and the audit log tells of it", async () => {
  const [owner, guest] = [await api.signUp(), await api.signUp()];
  const sent = await owner.rest("POST", `${owner.base}/invitations`, { email: guest.email, role: "viewer" });
  expect(sent.link).toBeNull();
  await guest.rest("POST", "/v1/me/invitations", { ticket: await mailedTicket(guest.email) });
  const me = await guest.rest("GET", "/v1/me");
  expect(me.tenants).toMatchObject([
    { slug: guest.slug, role: "owner" },
    { slug: owner.slug, role: "viewer" },
  ]);

  await expect(owner.rest("DELETE", `${owner.base}/membership`)).rejects.toThrow("needs an owner");
  await expect(owner.rest("DELETE", "/v1/me")).rejects.toThrow("needs an owner");
  await owner.rest("PATCH", `${owner.base}/members/${me.id}`, { role: "owner" });
  await owner.rest("DELETE", `${owner.base}/membership`);
  await expect(owner.rest("GET", owner.base)).rejects.toThrow("not a member");
  expect((await guest.rest("GET", `${owner.base}/audit?limit=4`)).items).toMatchObject([
    { actor: owner.email, action: "members.leave" },
    { actor: owner.email, action: "members.update", details: { role: "owner" } },
    { actor: guest.email, action: "members.join" },
    { actor: owner.email, action: "members.invite", details: { email: guest.email } },
  ]);
});

test("off loopback, sign-up needs an invitation, and the first admin's link works once", async () => {
  const hosted = await startApi({ PUBLIC_URL: "https://sluice.example" });
  onTestFinished(hosted.stop);
  await expect(hosted.signUp()).rejects.toThrow("by invitation");
  expect(hosted.adminLink).toMatch(/^https:\/\/sluice.example\/sign-up\?ticket=/);
  const admin = await hosted.admin();
  expect(await admin.rest("GET", "/v1/me")).toMatchObject({
    admin: true,
    tenants: [{ slug: "default", role: "owner" }],
  });
  await expect(hosted.signUp({ ticket: ticketIn(hosted.adminLink) })).rejects.toThrow("used already");

  const { link } = await admin.rest("POST", "/v1/admin/invitations", { email: "grace@example.com" });
  expect((await hosted.signUp({ email: "grace@example.com", ticket: ticketIn(link) })).slug).toBe("grace");
  expect(await hosted.control.operatorTenant.ensure()).toMatchObject({ adminLink: null, apiKey: API_KEY });

  await admin.rest("POST", "/v1/tenants/default/api-keys/bootstrap/rotate");
  expect((await hosted.control.operatorTenant.ensure()).apiKey).toBeUndefined();
});
