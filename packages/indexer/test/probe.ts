import { join } from "node:path";
import { encodeAbiParameters, keccak256, toFunctionSelector, toHex } from "viem";
import { addressOf, FakeChain, word } from "../../../test/support/fake-chain.ts";
import { buildSubgraph, readSubgraphFolder } from "../../../test/support/subgraph.ts";

const files = readSubgraphFolder(join(import.meta.dirname, "subgraphs/probe"));
// The specVersions with the legacy proof have no timeseries.
const legacySchema = String(files["schema.graphql"]).replace(/type Point[^}]*}/, "");
export const probe = await buildSubgraph({ ...files, "legacy.graphql": legacySchema });

export const [MAIN, B, C] = [0xa1, 0xb2, 0xc3].map(addressOf);
export const MOVED = "Moved(indexed address,indexed string,uint256)";
export const hashOf = (text) => keccak256(toHex(text));
const NEXT = toFunctionSelector("next(uint256)");

/** A log that tells the probe what to do. */
export const runLog = (script, address = MAIN) => ({
  address,
  topics: [hashOf("Run(string)")],
  data: encodeAbiParameters([{ type: "string" }], [script]),
});
export const run = (script, address = MAIN) => ({ logs: [runLog(script, address)] });

export const movedLog = (from, amount, address = MAIN) => ({
  address,
  topics: [hashOf("Moved(address,string,uint256)"), `0x${word(from)}`, hashOf("a")],
  data: `0x${word(amount)}`,
});

export const poke = (n, to = MAIN, more = {}) => ({
  to,
  input: toFunctionSelector("poke(uint256)") + word(n),
  output: `0x${word(1)}`,
  ...more,
});

/** A chain on which `next(n)` gives 2n plus the block's number, and reverts for 0. */
export function probeChain() {
  const chain = new FakeChain();
  chain.call = (_, data, block) => {
    const n = BigInt(`0x${data.slice(10)}`);
    return data.startsWith(NEXT) && n ? `0x${word(2n * n + BigInt(block))}` : undefined;
  };
  return chain;
}

/** Edits the manifest: each argument is a data source, given by how it differs from the first one. */
export const withSources =
  (...sources) =>
  (manifest) => {
    const [base] = manifest.dataSources;
    manifest.dataSources = sources.map(({ source, context, ...mapping }, i) => ({
      ...base,
      name: i ? `Source${i}` : base.name,
      source: { ...base.source, ...source },
      mapping: { ...base.mapping, ...mapping },
      context,
    }));
  };

export async function notes(deployment) {
  return (await deployment.current("Note")).map(({ text }) => text);
}
