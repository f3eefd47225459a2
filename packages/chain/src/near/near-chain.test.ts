import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startFirehose } from "../../../../test/support/firehose-server.ts";
import { lakeText, nearBlock, writeLakeBlocks } from "../../../../test/support/near-blocks.ts";
import { NearChain } from "./near-chain.ts";
import { parseNearBlocks } from "./near-config.ts";
import { matchesAccount } from "./near-data.ts";

const SOURCE = { kind: "near", account: "a.near", accounts: null, receiptHandler: "handle", blockHandler: null };
const withReceipt = (height, place?) => nearBlock(height, [{ to: "a.near" }, { to: "b.near" }], place);

function open(url, changes = {}) {
  const chain = new NearChain({ network: "near", url, pollMs: 0 });
  onTestFinished(() => chain.close());
  const definition = { ...SOURCE, startBlock: 100, endBlock: null, ...changes };
  const watch = chain.watch([{ definition, address: null, startBlock: definition.startBlock }]);
  const position = { after: null, cursor: null };
  const seen = [];
  /** Scans on from the last scan, and gives the heights with triggers and any other step. */
  const scan = async () => {
    seen.length = 0;
    const from = position.after ? position.after.number + 1 : definition.startBlock;
    for await (const step of watch.scan({
      ...position,
      from,
      to: definition.endBlock,
      signal: new AbortController().signal,
    })) {
      if (step.kind === "blocks") Object.assign(position, { after: step.last, cursor: step.cursor });
      if (step.kind === "revert") Object.assign(position, { after: step.to, cursor: step.cursor });
      seen.push(...(step.kind === "blocks" ? step.blocks : [step]));
    }
    return seen.map((item) => item.header?.number ?? item.kind);
  };
  return { chain, scan, position, seen };
}

function folderOf(blocks) {
  const folder = mkdtempSync(join(tmpdir(), "sluice near-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeLakeBlocks(folder, blocks);
  return folder;
}

async function originOf(folder, fault = (_path) => 0) {
  const server = createServer(({ url }, response) => {
    try {
      const body = readFileSync(join(folder, url.split("/").at(-1).split("?")[0]));
      response.writeHead(fault(url) || 200).end(body);
    } catch {
      response.writeHead(404).end();
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe.each([
  ["a folder", async (folder) => pathToFileURL(folder).href],
  ["an HTTP origin", originOf],
])("Lake blocks from %s", (_, serve) => {
  test("a skipped height is passed, and a block that has not arrived is waited for", async () => {
    const folder = folderOf([
      withReceipt(100),
      withReceipt(103, { prevHeight: 100 }),
      withReceipt(105),
      nearBlock(106),
    ]);
    const { chain, scan, position } = open(await serve(folder));
    expect(await scan()).toEqual([100, 103]);
    expect(await scan()).toEqual([]);
    expect(chain.health()[0]).toMatchObject({ head: 106, lastError: "Waiting for block 104, which has not arrived" });

    const heads = [];
    chain.onHead(({ number }) => heads.push(number));
    await vi.waitFor(() => expect(heads).toEqual([106]), 30_000);
    writeLakeBlocks(folder, [withReceipt(104)]);
    await vi.waitFor(() => expect(heads).toEqual([106, 106]), 30_000);
    expect([await scan(), position.after.number]).toEqual([[104, 105], 106]);
  });

  test("the head is found far from the start, and a skipped start or end block is no obstacle", async () => {
    const heights = Array.from({ length: 150 }, (_, index) => 101 + index * 2);
    const folder = folderOf(heights.map((height) => withReceipt(height, { prevHeight: height - 2 })));
    const { chain, scan, position } = open(await serve(folder), { endBlock: 104 });
    expect((await chain.head()).number).toBe(399);
    expect([await scan(), position.after.number]).toEqual([[101, 103], 105]);
    expect([await chain.header(102), (await chain.header(103)).number]).toEqual([null, 103]);
  });

  test("snake_case, gzip and a byte order mark give the data of a plain file", async () => {
    const read = async (name, content) => {
      const folder = folderOf([]);
      writeFileSync(join(folder, name), content);
      const { scan, seen } = open(await serve(folder));
      await scan();
      return seen;
    };
    const block = withReceipt(100);
    const plain = await read("100.json", lakeText(block));
    expect(plain[0].data.receipts).toMatchObject([
      { receiverId: "a.near", outcome: { gasBurnt: "18446744073709551615" } },
    ]);
    expect(await read("100.json.gz", gzipSync(lakeText(block, { snakeCase: true })))).toEqual(plain);
    expect(await read("100.json", `\ufeff${lakeText(block)}\r\n`)).toEqual(plain);
  });

  test.each([
    ["cut short", (text) => text.slice(0, 500), /JSON/],
    ["empty", () => "", /JSON/],
    ["without shards", (text) => text.replace('"shards"', '"other"'), /`shards` is missing/],
    ["with a bad amount", (text) => text.replace('"deposit":"1"', '"deposit":"one"'), /FunctionCall.deposit/],
    ["of another height", (text) => text.replace('"height":101', '"height":109'), /its header says 109/],
    ["of another branch", () => lakeText(withReceipt(101, { branch: "b" })), /its parent is not block 100/],
  ])("a block %s is an error that names its height, until it is mended", async (_, spoil, cause) => {
    const folder = folderOf([withReceipt(100)]);
    writeFileSync(join(folder, "101.json"), spoil(lakeText(withReceipt(101))));
    const { scan, position } = open(await serve(folder));
    const error = await scan().catch((thrown) => thrown);
    expect(error).toMatchObject({ kind: "transient", message: expect.stringMatching(/^NEAR block 101 is malformed/) });
    expect([error.message, position.after.number]).toEqual([expect.stringMatching(cause), 100]);
    writeLakeBlocks(folder, [withReceipt(101)]);
    expect(await scan()).toEqual([101]);
  });
});

test("an origin's fault is not a skipped height, and its message hides the URL", async () => {
  const folder = folderOf([100, 101, 102, 103].map((height) => withReceipt(height)));
  const url = `${await originOf(folder, (path) => (path.includes("101.json") ? 503 : 0))}/secret-path?key=secret-key`;
  await expect(open(url).scan()).rejects.toThrow(/^Reading .* of near failed: HTTP status 503$/);
});

describe("Firehose", () => {
  async function firehoseOf(blocks, options?) {
    const server = await startFirehose(options);
    onTestFinished(() => server.stop());
    for (const block of blocks) server.add(block);
    return server;
  }

  test("it gives the data that Lake gives, and is recognised behind an http URL", async () => {
    const blocks = [withReceipt(100), withReceipt(102, { prevHeight: 100 })];
    const lake = open(pathToFileURL(folderOf(blocks)).href);
    const firehose = open(`http://${(await firehoseOf(blocks)).address}`);
    expect([await lake.scan(), await firehose.scan()]).toEqual([
      [100, 102],
      [100, 102],
    ]);
    expect(firehose.seen).toEqual(lake.seen);
  });

  test("the server filters receipts, unless a block handler wants every block", async () => {
    const server = await firehoseOf([withReceipt(100), nearBlock(101), withReceipt(102), nearBlock(103)]);
    const accounts = { prefixes: ["x", "y"], suffixes: [".near"] };
    expect(await open(`grpc://${server.address}`, { accounts }).scan()).toEqual([100, 102]);
    const patterns = accounts.prefixes.map((prefix) => ({ prefix, suffix: ".near" }));
    expect(server.requests.at(-1)).toEqual({ start: 100, cursor: "", filter: { accounts: ["a.near"], patterns } });
    expect(await open(`grpc://${server.address}`, { blockHandler: "each" }).scan()).toEqual([100, 101, 102, 103]);
    expect(server.requests.at(-1).filter).toBeUndefined();
  });

  test("an undo step reverts to the parent, and a scan without its cursor notices the fork", async () => {
    const server = await firehoseOf([withReceipt(100), withReceipt(102, { prevHeight: 100 })]);
    const [first, second] = [open(`grpc://${server.address}`), open(`grpc://${server.address}`)];
    await Promise.all([first.scan(), second.scan()]);
    server.undo();
    server.add(withReceipt(101, { branch: "b", parentBranch: "" }));
    server.add(withReceipt(103, { branch: "b", prevHeight: 101 }));
    expect([await first.scan(), first.position.after.number]).toEqual([["revert"], 100]);
    expect(await first.scan()).toEqual([101, 103]);
    second.position.cursor = null;
    expect(await second.scan()).toEqual(["diverged"]);
  });

  test("a broken stream of heads is opened again", async () => {
    const server = await firehoseOf([withReceipt(100)]);
    const heads = new Set();
    open(`grpc://${server.address}`).chain.onHead(({ number }) => heads.add(number));
    await vi.waitFor(() => expect(heads).toContain(100), 30_000);
    server.interrupt();
    server.add(withReceipt(101));
    await vi.waitFor(() => expect(heads).toContain(101), 30_000);
  });

  test("an undecodable block is asked for again by cursor, and then named", async () => {
    const server = await firehoseOf([withReceipt(100)]);
    server.add(withReceipt(101), Buffer.from([0x12, 0x7f, 1]));
    server.add(withReceipt(102));
    const { scan, position } = open(`grpc://${server.address}`);
    await expect(scan()).rejects.toThrow(/^NEAR block 101 .*is malformed/);
    expect([position.after.number, server.requests.at(-1).cursor]).toEqual([100, "1"]);
  });

  test("a key or a token is sent, and a refusal does not show it", async () => {
    const { address } = await firehoseOf([withReceipt(100)], { key: "right-key" });
    for (const name of ["key", "token"])
      expect(await open(`grpc://${address}?${name}=right-key`).scan()).toEqual([100]);
    await expect(open(`http://${address}?key=wrong`).scan()).rejects.toThrow(/UNAUTHENTICATED: \[redacted\] key/);
  });
});

test.each([
  [{ account: "a.near" }, ["a.near"]],
  [{ accounts: { prefixes: ["a"], suffixes: [] } }, ["a.near", "ab.testnet"]],
  [{ accounts: { prefixes: ["a", "c"], suffixes: ["near"] } }, ["a.near", "cnear"]],
  [{ account: "b.near", accounts: { prefixes: [], suffixes: ["net"] } }, ["ab.testnet", "b.near"]],
])("the source %j matches %j", (source, expected) => {
  const matches = (id) => matchesAccount({ ...SOURCE, account: null, ...source }, id);
  expect(["a.near", "ab.testnet", "b.near", "cnear"].filter(matches)).toEqual(expected);
});

test("the setting lists networks, and an error does not repeat it", () => {
  expect(parseNearBlocks(" a:grpcs://host?key=x,y, b:file:///my blocks c:file:here\n")).toEqual([
    { network: "a", url: "grpcs://host?key=x,y" },
    { network: "b", url: "file:///my%20blocks" },
    { network: "c", url: pathToFileURL("here").href },
  ]);
  expect(parseNearBlocks("")).toEqual([]);
  for (const bad of ["https://host/secret", "a:ftp://host", "a:https://host stray"]) {
    expect(() => parseNearBlocks(bad)).toThrow(
      /^entry 1 is not network:url with a grpc, grpcs, http, https or file URL$/,
    );
  }
  expect(() => parseNearBlocks("a:file:x a:file:y")).toThrow("the network a is given twice");
});
