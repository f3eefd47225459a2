import { z } from "zod";
import { signatureHash } from "../abi/bytes.ts";
import { context } from "./context.ts";
import { declaredCalls } from "./declared-call.ts";
import type { EventHandler } from "./manifest.ts";
import * as is from "./scalars.ts";
import { list, name, nullable, section } from "./scalars.ts";

/** What `prune: auto` keeps: twice graph-node's reorg threshold. */
const AUTO_HISTORY_BLOCKS = 500;

const FEATURES = [
  "nonFatalErrors",
  "grafting",
  "fullTextSearch",
  "ipfsOnEthereumContracts",
  "aggregations",
  "bytesAsIds",
  "declaredEthCalls",
  "immutableEntities",
];

const feature = is.scalar(`one of ${FEATURES.join(", ")}`, (declared) => {
  if (declared === "nonDeterministicIpfs") return "ipfsOnEthereumContracts";
  return FEATURES.includes(declared) ? declared : null;
});

const prune = is.scalar("never, auto or a number of blocks", (hint) => {
  if (hint === "never") return Infinity;
  return hint === "auto" ? AUTO_HISTORY_BLOCKS : is.readInteger(hint, 0);
});

const mapping = {
  apiVersion: is.versionBetween("0.0.1", "0.0.10"),
  file: is.link,
  entities: list(name),
  abis: list(section({ name, file: is.link })),
};

const common = { name, network: nullable(name), context: nullable(context) };
const startBlock = nullable(is.blockNumber).transform((block) => block ?? 0);
const endBlock = nullable(is.blockNumber);
const topicFilter = nullable(z.array(is.topic, is.expecting("a list")));

const eventHandler = section({
  event: name,
  handler: name,
  topic0: nullable(is.topic),
  topic1: topicFilter,
  topic2: topicFilter,
  topic3: topicFilter,
  receipt: nullable(z.boolean(is.expecting("true or false"))),
  calls: declaredCalls,
}).transform(({ topic0, topic1, topic2, topic3, receipt, ...handler }): EventHandler => ({
  ...handler,
  topic0: topic0 ?? signatureHash(handler.event.replaceAll("indexed ", "").replaceAll(" ", "")),
  topics: [topic1, topic2, topic3],
  receipt: receipt ?? false,
}));

const interval = is.scalar("a number of blocks above 0", (digits) => is.readInteger(digits, 1, 2 ** 32 - 1));

const blockFilter = z.discriminatedUnion(
  "kind",
  [
    z.object({ kind: z.literal("call") }),
    z.object({ kind: z.literal("once") }),
    z.object({ kind: z.literal("polling"), every: interval }),
  ],
  is.expecting("call, once or polling"),
);

const evm = z.object({
  kind: z.literal(["ethereum", "ethereum/contract"]),
  ...common,
  source: section({ abi: name, address: nullable(is.address), startBlock, endBlock }),
  mapping: section({
    ...mapping,
    eventHandlers: list(eventHandler),
    callHandlers: list(section({ function: name, handler: name })),
    blockHandlers: list(section({ handler: name, filter: nullable(blockFilter) })),
  }),
});

const near = z.object({
  kind: z.literal("near"),
  ...common,
  source: section({
    account: nullable(name),
    accounts: nullable(section({ prefixes: list(name), suffixes: list(name) })),
    startBlock,
    endBlock,
  }),
  mapping: section({
    ...mapping,
    receiptHandlers: list(section({ handler: name })),
    blockHandlers: list(section({ handler: name })),
  }),
});

const subgraph = z.object({
  kind: z.literal("subgraph"),
  ...common,
  source: section({ address: is.deploymentHash, startBlock }),
  mapping: section({ ...mapping, handlers: list(section({ handler: name, entity: name, calls: declaredCalls })) }),
});

const file = z.object({
  kind: z.literal(["file/ipfs", "file/arweave"]),
  ...common,
  mapping: section({ ...mapping, handler: name }),
});

function supportedKinds(kinds: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error({ input }) {
      const kind = z.object({ kind: z.string() }).safeParse(input).data?.kind.slice(0, 100);
      return `must be ${kinds}${kind === undefined ? "" : `; \`${kind}\` is not supported here`}`;
    },
  };
}

/** subgraph.yaml as it is written, with its scalars read and its links not yet followed. */
export const manifestDocument = section({
  specVersion: is.versionBetween("0.0.2", "1.5.0"),
  dataSources: list(z.discriminatedUnion("kind", [evm, near, subgraph], supportedKinds("ethereum, near or subgraph"))),
  schema: section({ file: is.link }),
  templates: list(z.discriminatedUnion("kind", [evm, file], supportedKinds("ethereum, file/ipfs or file/arweave"))),
  description: nullable(is.text),
  repository: nullable(is.text),
  features: list(feature),
  graft: nullable(section({ base: is.deploymentHash, block: is.blockNumber })),
  indexerHints: nullable(section({ prune: nullable(prune) })),
});

export type ManifestDocument = z.output<typeof manifestDocument>;
export type SourceDocument = ManifestDocument["dataSources"][number];
export type TemplateDocument = ManifestDocument["templates"][number];
