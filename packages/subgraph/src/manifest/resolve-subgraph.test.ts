import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { InvalidSubgraphError } from "../errors.ts";
import { checkSourceSubgraphs } from "./check-source-subgraphs.ts";
import { UnreadableFileError } from "./linked-files.ts";
import { resolveSubgraph } from "./resolve-subgraph.ts";

const ADDRESS = "0x00000000000000000000000000000000000abcde";
const TRANSFER = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";
const WASM = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const IMPORTS_IPFS = [...WASM, 1, 4, 1, 0x60, 0, 0, 2, 14, 1, 1, 0x69, 8, ...Buffer.from("ipfs.cat"), 0, 0];
const SCHEMA = "type Account @entity {\n id: ID!\n}\ntype Move @entity(immutable: true) {\n id: ID!\n}\n";
const ABI = JSON.stringify(
  [
    { type: "function", name: "balanceOf", inputs: [{ type: "address" }], outputs: [{ type: "uint256" }] },
    {
      type: "event",
      name: "Transfer",
      inputs: [{ name: "order", type: "tuple", components: [{ name: "to", type: "address" }] }],
    },
  ],
  null,
  2,
);

const mapping = (handlers) => ({
  apiVersion: "0.0.9",
  file: { "/": "/ipfs/wasm" },
  entities: ["Account"],
  abis: [{ name: "Token", file: { "/": "/ipfs/abi" } }],
  ...handlers,
});

function manifest(edit?) {
  const handler = { event: "Transfer(indexed address, indexed address,uint256)", handler: "handleTransfer" };
  const source = {
    kind: "ethereum/contract",
    name: "Token",
    network: "mainnet",
    source: { abi: "Token", address: ADDRESS, startBlock: 7 },
    mapping: mapping({ eventHandlers: [handler] }),
  };
  const document = { specVersion: "1.4.0", schema: { file: { "/": "/ipfs/schema" } }, dataSources: [source] };
  edit?.({ document, source, handler });
  return stringify(document);
}

function resolve(changes = {}) {
  const files = { manifest: manifest(), schema: SCHEMA, abi: ABI, wasm: WASM, ...changes };
  return resolveSubgraph("manifest", async (cid) => {
    if (!Object.hasOwn(files, cid)) throw new Error("not found");
    return Buffer.from(files[cid]);
  });
}

const edited = (edit) => resolve({ manifest: manifest(edit) });
const near = (source, handlers) => ({ kind: "near", name: "N", network: "near", source, mapping: mapping(handlers) });
const reader = (entity, address = "QmSource") => ({
  kind: "subgraph",
  name: "Reader",
  network: "mainnet",
  source: { address },
  mapping: mapping({ handlers: [{ handler: "handle", entity }] }),
});

describe("resolveSubgraph", () => {
  it("reads handlers, filters, declared calls, context and templates", async () => {
    const { manifest, modules } = await edited(({ document, source, handler }) => {
      handler.topic2 = ["0xAB"];
      handler.calls = { held: "Token[event.address].balanceOf(event.params.order.to)" };
      source.mapping.blockHandlers = [{ handler: "poll", filter: { kind: "polling", every: 5 } }];
      source.context = {
        big: { type: "BigInt", data: 2n ** 200n },
        at: { type: "Timestamp", data: "1970-01-01T00:00:01.5Z" },
        all: { type: "List", data: [{ type: "Bool", data: false }, { type: "Int", data: 0 }, { type: "Null" }] },
      };
      document.indexerHints = { prune: "auto" };
      document.features = ["nonDeterministicIpfs"];
      document.templates = [{ kind: "file/ipfs", name: "Meta", mapping: mapping({ handler: "handleFile" }) }];
    });
    expect(manifest).toMatchObject({ network: "mainnet", historyBlocks: 500, features: ["ipfsOnEthereumContracts"] });
    expect(manifest.templates).toMatchObject([{ kind: "file/ipfs", handler: "handleFile" }]);
    const call = { label: "held", function: "balanceOf", args: [{ kind: "eventParam", name: "order", path: ["to"] }] };
    expect(manifest.dataSources).toMatchObject([
      {
        kind: "ethereum",
        address: ADDRESS,
        startBlock: 7,
        endBlock: null,
        blockHandlers: [{ filter: { kind: "polling", every: 5 } }],
        eventHandlers: [{ topic0: TRANSFER, topics: [null, [`0x${"ab".padStart(64, "0")}`], null], calls: [call] }],
      },
    ]);
    const all = [
      { kind: "Boolean", value: false },
      { kind: "Int", value: 0 },
      { kind: "Null", value: null },
    ];
    expect(Object.fromEntries(manifest.dataSources[0].context)).toEqual({
      big: { kind: "BigInt", value: 2n ** 200n },
      at: { kind: "Timestamp", value: 1_500_000n },
      all: { kind: "List", value: all },
    });
    expect([...modules.keys()]).toEqual(["wasm"]);
  });

  it("reads a NEAR source", async () => {
    const source = near({ accounts: { suffixes: [".near"] } }, { receiptHandlers: [{ handler: "receipt" }] });
    const { manifest } = await edited(({ document }) => (document.dataSources = [source]));
    expect(manifest.dataSources).toMatchObject([
      { account: null, accounts: { prefixes: [], suffixes: [".near"] }, receiptHandler: "receipt", blockHandler: null },
    ]);
  });

  it.each([
    ["a byte order mark", (text) => `\ufeff${text}`],
    ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16 without a mark", (text) => Buffer.from(text, "utf16le")],
    ["big-endian UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["an unquoted upper-case address", (text) => text.replace(`"${ADDRESS}"`, `${ADDRESS.toUpperCase()}  `)],
  ])("gives the clean result for files with %s", async (_name, save) => {
    expect(await resolve({ manifest: save(manifest()), schema: save(SCHEMA), abi: save(ABI) })).toEqual(
      await resolve(),
    );
  });

  const blocks = (...kinds) => kinds.map((kind) => ({ handler: "h", filter: kind && { kind } }));
  it.each([
    ["specVersion must be a version from 0.0.2 to 1.5.0", ({ document }) => (document.specVersion = "1.6.0")],
    ["subgraph has no data sources", ({ document }) => (document.dataSources = [])],
    ["`substreams` is not supported", ({ source }) => (source.kind = "substreams")],
    ["dataSources[0].source.address must be an address", ({ source }) => (source.source.address = "0x12")],
    ["dataSources[0].mapping is missing", ({ source }) => delete source.mapping],
    ["features[0] must be one of", ({ document }) => (document.features = ["magic"])],
    ["names `Other`, which is not among", ({ source }) => (source.source.abi = "Other")],
    ["duplicated block handlers", ({ source }) => (source.mapping.blockHandlers = blocks("call", "call"))],
    ["filtered and non-filtered", ({ source }) => (source.mapping.blockHandlers = blocks("once", undefined))],
    ["has no function `nope`", ({ handler }) => (handler.calls = { a: "Token[event.address].nope()" })],
    ["no struct member `order.x`", ({ handler }) => (handler.calls = { a: "Token[event.params.order.x].balanceOf()" })],
    ["calls.a must be a call such as", ({ handler }) => (handler.calls = { a: "Token[1].balanceOf()" })],
    ["`grafting` is used", ({ document }) => (document.graft = { base: "QmBase", block: 1 })],
    ["different Ethereum networks", ({ document, source }) => document.dataSources.push({ ...source, network: "b" })],
    ["cannot be used together", ({ document }) => document.dataSources.push(reader("Move"))],
    ["the same source subgraph", ({ document }) => (document.dataSources = [reader("Move"), reader("Move")])],
    [
      "source address is required for a receipt handler",
      ({ document }) => (document.dataSources = [near({}, { receiptHandlers: [{ handler: "h" }] })]),
    ],
    [
      "source address is required for call",
      ({ source }) => delete source.source.address && (source.mapping.blockHandlers = blocks(undefined)),
    ],
    [
      "`endBlock` needs specVersion 0.0.9",
      ({ document, source }) => [(document.specVersion = "0.0.8"), (source.source.endBlock = 9)],
    ],
    [
      "`receipt` needs apiVersion 0.0.7",
      ({ source, handler }) => [(source.mapping.apiVersion = "0.0.6"), (handler.receipt = true)],
    ],
    [
      "a single apiVersion",
      ({ document, source }) => (document.templates = [{ ...source, mapping: mapping({ apiVersion: "0.0.7" }) }]),
    ],
  ])("refuses with: %s", async (message, edit) => {
    await expect(edited(edit)).rejects.toThrow(message);
    await expect(edited(edit)).rejects.toThrow("subgraph.yaml");
  });

  it.each([
    [/mapping of `Token` \(wasm\): it is not a WASM module/, { wasm: "export function handle() {}" }],
    [/mapping of `Token` \(wasm\): it is not a valid WASM module/, { wasm: [...WASM, 1, 9] }],
    [/`ipfsOnEthereumContracts` is used/, { wasm: IMPORTS_IPFS }],
    [/ABI `Token` of `Token` \(abi\): it is not valid JSON/, { abi: "[{" }],
    [
      /ABI .* nested too deeply/,
      { abi: `[{"name":"f","inputs":${'[{"type":"tuple","components":'.repeat(2e4)}[]${"}]".repeat(2e4)}}]` },
    ],
    [/schema.graphql \(schema\): .*line 1/, { schema: "type A @entity { id: Nope! }" }],
    [/schema.graphql .* not valid UTF-8/, { schema: Buffer.from("# caf\xe9\n", "latin1") }],
    [/subgraph.yaml .* not valid YAML: line 2/, { manifest: "a: 1\n\tb: 2" }],
    [/line 2: the key `a` is repeated/, { manifest: "a: 1\na: 2" }],
    [/once aliases are expanded/, { manifest: "a: &a [*a]" }],
    [/larger than the 8 MiB allowed/, { manifest: " ".repeat(9 * 2 ** 20) }],
    [/it is empty/, { manifest: "" }],
  ])("names the file and the cause: %s", async (message, files) => {
    await expect(resolve(files)).rejects.toThrow(message);
  });

  it("does not blame the subgraph when a file cannot be read", async () => {
    const error = await edited(({ source }) => (source.mapping.file = "gone")).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UnreadableFileError);
    expect(error.message).toContain("mapping of `Token` (gone): not found");
  });

  it("accepts or refuses any damaged file, and never trips over one", async () => {
    const clean = { manifest: manifest(), schema: SCHEMA, abi: ABI };
    const piece = fc.oneof(fc.string(), fc.constantFrom("\n", "- ", ": ", "null", "[]", "{}", "*a", "&a ", "!", "-1"));
    const damage = fc.tuple(fc.constantFrom(...Object.keys(clean)), fc.nat(), fc.nat(12), piece);
    const property = fc.asyncProperty(damage, async ([file, seed, cut, inserted]) => {
      const at = seed % clean[file].length;
      const text = clean[file].slice(0, at) + inserted + clean[file].slice(at + cut);
      const error = await resolve({ [file]: text }).then(
        () => null,
        (thrown) => thrown,
      );
      if (error === null || error instanceof UnreadableFileError) return;
      expect(error).toBeInstanceOf(InvalidSubgraphError);
      expect(error.cause).not.toBeInstanceOf(TypeError);
    });
    await fc.assert(property, { seed: 1, numRuns: 600 });
  });
});

describe("checkSourceSubgraphs", () => {
  const check = async (entity, source) =>
    checkSourceSubgraphs(await edited(({ document }) => (document.dataSources = [reader(entity)])), async () => source);

  it("allows only immutable entities of a deployed, recent source", async () => {
    const source = await resolve();
    await expect(check("Move", source)).resolves.toBeUndefined();
    await expect(check("Account", source)).rejects.toThrow("is not immutable");
    await expect(check("Other", source)).rejects.toThrow("no entity type `Other`");
    await expect(check("Move", null)).rejects.toThrow("QmSource is not deployed");
    const old = await edited(({ document }) => (document.specVersion = "1.2.0"));
    await expect(check("Move", old)).rejects.toThrow("needs specVersion 1.3.0");
  });
});
