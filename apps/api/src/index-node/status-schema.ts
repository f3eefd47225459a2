import { assertScalarType, buildSchema, GraphQLError, valueFromASTUntyped, type GraphQLSchema } from "graphql";

const CHAIN_FIELDS = `
  network: String!
  chainHeadBlock: Block
  earliestBlock: EarliestBlock
  latestBlock: Block
  lastHealthyBlock: Block`;

const TYPES = `
scalar BigInt
scalar Bytes
scalar JSONObject

type Query {
  "Of these deployments, or of all."
  indexingStatuses(subgraphs: [String!]): [SubgraphIndexingStatus!]!
  indexingStatusesForSubgraphName(subgraphName: String!): [SubgraphIndexingStatus!]!
  indexingStatusForCurrentVersion(subgraphName: String!): SubgraphIndexingStatus
  indexingStatusForPendingVersion(subgraphName: String!): SubgraphIndexingStatus
  "Null until the deployment has reached the block."
  proofOfIndexing(subgraph: String!, blockNumber: Int!, blockHash: Bytes!, indexer: Bytes): Bytes
  "At most 10, each for the zero address."
  publicProofsOfIndexing(requests: [PublicProofOfIndexingRequest!]!): [PublicProofOfIndexingResult!]!
  subgraphFeatures(subgraphId: String!): SubgraphFeatures!
  entityChangesInBlock(subgraphId: String!, blockNumber: Int!): EntityChanges!
  "The block's number, hash, parent and time."
  blockData(network: String!, blockHash: Bytes!): JSONObject
  blockHashFromNumber(network: String!, blockNumber: Int!): Bytes
  cachedEthereumCalls(network: String!, blockHash: Bytes!): [CachedEthereumCall!]
  version: Version!
  apiVersions(subgraphId: String!): [ApiVersion!]!
}

type SubgraphIndexingStatus {
  subgraph: String!
  synced: Boolean!
  health: Health!
  fatalError: SubgraphError
  nonFatalErrors: [SubgraphError!]!
  chains: [ChainIndexingStatus!]!
  entityCount: BigInt!
  node: String
  paused: Boolean
  historyBlocks: Int!
  subgraphSize: SubgraphSize!
}

enum Health { healthy unhealthy failed }
interface ChainIndexingStatus { ${CHAIN_FIELDS} }
type EthereumIndexingStatus implements ChainIndexingStatus { ${CHAIN_FIELDS} }
type Block { hash: Bytes!, number: BigInt! }
type EarliestBlock { hash: Bytes! @deprecated(reason: "Always 0x0."), number: BigInt! }
type PartialBlock { hash: Bytes, number: BigInt! }
type SubgraphError { message: String!, block: Block, handler: String, deterministic: Boolean! }
type SubgraphSize { rowEstimate: BigInt!, tableSize: BigInt!, indexSize: BigInt!, toastSize: BigInt!, totalSize: BigInt! }

input PublicProofOfIndexingRequest { deployment: String!, blockNumber: BigInt! }
type PublicProofOfIndexingResult { deployment: String!, block: PartialBlock!, proofOfIndexing: Bytes! }

type EntityChanges { updates: [EntityTypeUpdates!]!, deletions: [EntityTypeDeletions!]! }
type EntityTypeUpdates { type: String!, entities: [JSONObject!]! }
type EntityTypeDeletions { type: String!, entities: [ID!]! }

type SubgraphFeatures {
  apiVersion: String
  specVersion: String!
  features: [Feature!]!
  dataSources: [String!]!
  handlers: [String!]!
  network: String
}
enum Feature {
  nonFatalErrors grafting fullTextSearch ipfsOnEthereumContracts
  aggregations declaredEthCalls immutableEntities bytesAsIds
}

type CachedEthereumCall { idHash: Bytes!, block: Block!, contractAddress: Bytes!, returnValue: Bytes! }
type Version { version: String!, commit: String! }
type ApiVersion { version: String! }
`;

/** In this schema a BigInt that comes in is always a block number. */
const SCALARS: Record<string, (input: unknown) => unknown> = {
  BigInt(input) {
    if (/^\d{1,10}$/.test(String(input)) && Number(input) < 2 ** 31) return Number(input);
    throw new GraphQLError("A block number is a whole number below 2^31");
  },
  Bytes(input) {
    const digits = typeof input === "string" && /^(?:0x)?((?:[\da-f]{2}){1,64})$/i.exec(input)?.[1];
    if (!digits) throw new GraphQLError("Bytes are pairs of hex digits, after an optional 0x");
    return `0x${digits.toLowerCase()}`;
  },
};

/** The schema of graph-node's status API. See its server/index-node/src/schema.graphql. */
export const STATUS_SCHEMA: GraphQLSchema = buildSchema(TYPES);

for (const [name, parse] of Object.entries(SCALARS)) {
  const scalar = assertScalarType(STATUS_SCHEMA.getType(name));
  scalar.serialize = String;
  scalar.parseValue = parse;
  scalar.parseLiteral = (node, variables) => parse(valueFromASTUntyped(node, variables));
}
