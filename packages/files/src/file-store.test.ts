import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { CID } from "multiformats/cid";
import pg from "pg";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { freshDatabase } from "../../../test/support/database.ts";
import { FileStore } from "./file-store.ts";

const HELLO = "QmT78zSuBmuS4z925WZfrqQ1qHaJ56DQaTfyMUF7F8ff5o";
const HELLO_RAW = "bafkreifjjcie6lypi6ny7amxnfftagclbuxndqonfipmb64f2km2devei4";
const hello = Buffer.from("hello world\n");
const text = async (bytes) => Buffer.from(await bytes).toString();
let pool, files;

beforeAll(async () => {
  pool = new pg.Pool({ connectionString: await freshDatabase() });
  files = new FileStore({ pool });
  await Promise.all([files.migrate(), files.migrate()]);
});
beforeEach(() => pool.query("truncate files.blocks, files.claims, files.fetched"));
afterAll(() => pool.end());

async function upstream(respond) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(`${request.method} ${request.url}`);
    respond(request, response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, requests };
}

describe("uploads", () => {
  test("get the CIDs that IPFS gives", async () => {
    expect(await files.add([{ path: "a.txt", content: hello }])).toEqual([{ name: "a.txt", cid: HELLO, size: 20 }]);
    const cidOf = async (upload, options) => (await files.add([upload], options))[0].cid;
    expect(await cidOf({ content: hello }, { cidVersion: 1 })).toBe(HELLO_RAW);
    expect(await cidOf({ content: new Uint8Array() })).toBe("QmbFMke1KXqnYyBBWxB74N4c5SBnJMVAiMNRcGu6x1AwQH");
    expect(await cidOf({ path: "empty" })).toBe("QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn");
    expect(await cidOf({ content: new Uint8Array(1 << 20) })).toBe("QmVkbauSDEaMP4Tkq6Epm9uW75mWm136n81YH8fGtfwdHU");
  });

  test("come back whole by either version of their CID, within the reader's limit", async () => {
    const content = randomBytes(700_000);
    const [{ cid }] = await files.add([{ content }]);
    expect(content.equals(await files.cat(CID.parse(cid).toV1().toString()))).toBe(true);
    await expect(files.cat(cid, { maxBytes: 699_999 })).rejects.toMatchObject({ code: "too-large" });
  });

  test("are found inside directories", async () => {
    const added = await files.add([
      { path: "d/sub/a b.txt", content: hello },
      { path: "d/b", content: hello },
    ]);
    const root = added.at(-1);
    expect(root.name).toBe("d");
    expect(await text(files.cat(`ipfs://${root.cid}/sub/a%20b.txt`))).toBe("hello world\n");
    expect(await files.block(`${root.cid}/b`)).toEqual(await files.block(HELLO));
    await expect(files.cat(`${root.cid}/c`)).rejects.toMatchObject({ code: "not-found" });
    await expect(files.cat(root.cid)).rejects.toThrow(/is a directory/);
  });

  test("side by side each get their own CID", async () => {
    const added = await files.add([
      { path: "a", content: hello },
      { path: "b", content: Buffer.from("b") },
    ]);
    expect(added.map(({ name }) => name).sort()).toEqual(["a", "b"]);
  });

  test("expire unless a deploy claims them or a mapping reads them", async () => {
    const contents = [randomBytes(600_000), randomBytes(9), randomBytes(9)];
    const [claimed, read, pinned] = await Promise.all(
      contents.map(async (content) => (await files.add([{ content }]))[0].cid),
    );
    await files.claim([`/ipfs/${claimed}`], "one");
    await files.forMappings("one").cat(read);
    expect(await files.pin(pinned)).toBe(pinned);
    await files.add([{ content: contents[0] }]);
    await pool.query("update files.blocks set expires_at = expires_at - interval '1 day'");
    await files.collect();
    expect(await files.cat(claimed)).toHaveLength(600_000);
    expect(await files.cat(read)).toHaveLength(9);
    await expect(files.pin(pinned)).rejects.toThrow(/was not uploaded here, and no IPFS upstream is set/);
  });

  test("go when the last of their holders has released them", async () => {
    const content = randomBytes(600_000);
    const [{ cid: shared }] = await files.add([{ content }]);
    const [{ cid: own }] = await files.add([{ content: Buffer.concat([content, hello]) }]);
    await files.claim([shared, own], "one");
    await files.claim([shared], "other");
    const release = async (holder) => {
      await files.release(holder);
      await pool.query("update files.blocks set expires_at = expires_at - interval '1 day'");
      await files.collect();
    };
    await release("one");
    await expect(files.cat(own)).rejects.toMatchObject({ code: "not-found" });
    expect(Buffer.from(await files.cat(shared)).equals(content)).toBe(true);
    await release("other");
    expect((await pool.query("select from files.blocks")).rowCount).toBe(0);
  });

  test("are refused over their size limit, and while unclaimed ones fill their cap", async () => {
    const small = new FileStore({ pool, limits: { uploadBytes: 1000, unclaimedBytes: 2000 } });
    await expect(small.add([{ content: randomBytes(1001) }])).rejects.toMatchObject({ code: "too-large" });
    const [{ cid }] = await small.add([{ content: randomBytes(1000) }]);
    await expect(small.add([{ content: randomBytes(1000) }])).rejects.toMatchObject({ code: "full" });
    await small.claim([cid], "one");
    expect(await small.add([{ content: randomBytes(1000) }])).toHaveLength(1);
  });
});

describe("upstreams", () => {
  test("an API is asked once, with its credentials", async () => {
    const api = await upstream((request, response) => response.end(request.headers.authorization));
    const store = new FileStore({ pool, ipfs: `http://me:p%40ss@${api.host}/api/v0` });
    expect(await text(store.cat(`${HELLO}/a&b`))).toBe(`Basic ${btoa("me:p@ss")}`);
    await store.cat(`/ipfs/${HELLO}/a&b`);
    expect(api.requests).toEqual([`POST /api/v0/cat?arg=${HELLO}/a%26b`]);
  });

  test("a gateway is recognised, and one that hangs does not hold up another", async () => {
    const hanging = await upstream(() => {});
    const gateway = await upstream((request, response) =>
      response.writeHead(request.method === "GET" ? 200 : 405).end(hello),
    );
    const store = new FileStore({ pool, ipfs: [hanging.host, gateway.host] });
    expect(await text(store.cat(HELLO))).toBe("hello world\n");
    await store.block(HELLO_RAW);
    expect(gateway.requests.slice(1)).toEqual([`GET /ipfs/${HELLO}`, `GET /ipfs/${HELLO_RAW}?format=raw`]);
  });

  test("wrong, endless, cut and late answers are refused and not kept", async () => {
    const bad = await upstream(({ url }, response) => {
      if (url.includes("endless")) response.write(Buffer.alloc(2000));
      else if (url.includes("cut")) response.write("half", () => response.destroy());
      else if (!url.includes("late")) response.end("something else");
    });
    const store = new FileStore({ pool, ipfs: bad.host });
    await expect(store.cat(`${HELLO}/endless`, { maxBytes: 1000 })).rejects.toMatchObject({ code: "too-large" });
    await expect(store.cat(`${HELLO}/cut`)).rejects.toThrow(`The IPFS upstream could not be reached for ${HELLO}/cut`);
    await expect(store.cat(`${HELLO}/late`, { timeoutMs: 50 })).rejects.toThrow(/did not arrive within 50 ms/);
    await expect(store.cat(HELLO_RAW)).rejects.toThrow(/do not hash to/);
    await expect(store.cat(HELLO, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: "AbortError" });
    expect((await pool.query("select from files.fetched")).rowCount).toBe(0);
  });

  test("a file that kubo ends early, for a block that it lacks, is refused and not kept", async () => {
    const kubo = await upstream(({ method }, response) => {
      if (method === "GET") return response.writeHead(404).end();
      response.writeHead(200, { "x-content-length": 12, trailer: "X-Stream-Error" }).write("hello");
      response.addTrailers({ "x-stream-error": "failed to fetch all nodes" });
      response.end();
    });
    await expect(new FileStore({ pool, ipfs: kubo.host }).cat(HELLO)).rejects.toMatchObject({
      code: "unavailable",
      message: `The IPFS upstream sent 5 of the 12 bytes of ${HELLO}`,
    });
    expect((await pool.query("select from files.fetched")).rowCount).toBe(0);
  });

  test("a gateway's listing of a directory is no file", async () => {
    const gateway = await upstream(({ method }, response) =>
      response.writeHead(method === "GET" ? 200 : 405, { etag: `"DirIndex-1_CID-${HELLO}"` }).end("<html>"),
    );
    await expect(new FileStore({ pool, ipfs: gateway.host }).cat(HELLO)).rejects.toThrow(`${HELLO} is a directory`);
  });

  test("the oldest unclaimed content makes way at the cap", async () => {
    const api = await upstream((_request, response) => response.end(Buffer.alloc(100)));
    const store = new FileStore({ pool, ipfs: api.host, limits: { fetchedBytes: 150 } });
    await store.cat(`${HELLO}/claimed`);
    await store.claim([`${HELLO}/claimed`]);
    for (const name of ["old", "new"]) await store.cat(`${HELLO}/${name}`);
    expect(await files.cat(`${HELLO}/claimed`)).toHaveLength(100);
    expect(await files.cat(`${HELLO}/new`)).toHaveLength(100);
    await expect(files.cat(`${HELLO}/old`)).rejects.toMatchObject({ code: "not-found" });
  });

  test("Arweave is read only through a gateway that was set", async () => {
    const id = "a".repeat(43);
    await expect(files.arweave(id)).rejects.toThrow(/no Arweave gateway is set/);
    const gateway = await upstream((request, response) => response.end(request.url));
    expect(await text(new FileStore({ pool, arweave: gateway.host }).arweave(`${id}/1.json`))).toBe(`/${id}/1.json`);
  });
});

test("a newer format is refused", async () => {
  await pool.query("insert into files.format values (99)");
  await expect(files.migrate()).rejects.toThrow(/has format 99/);
});
