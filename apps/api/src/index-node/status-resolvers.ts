import type { DeploymentRef, DeploymentStatus, Statuses, TenantView } from "@sluice/control";
import { proofOfIndexing } from "@sluice/indexer";
import { within, type Chains, type SubgraphCache } from "@sluice/platform";
import { namespaceOf, type Shards, type StoredDeployment } from "@sluice/store";
import { formatDecimal, type BlockPointer, type Hex, type Value } from "@sluice/subgraph";
import { GraphQLError } from "graphql";
import { VERSION } from "../version.ts";
import { featuresOf } from "./subgraph-features.ts";

const MAX_PUBLIC_PROOFS = 10;
const PROVIDER_MS = 10_000;
const ZERO_ADDRESS: Hex = `0x${"0".repeat(40)}`;
/** How graph-node says that all history is kept. See its graph/src/data/subgraph/mod.rs. */
const ALL_BLOCKS = 2 ** 31 - 1;

interface StatusSources {
  statuses: Statuses;
  shards: Shards;
  subgraphs: SubgraphCache;
  chains: Chains;
}

/** The root of one status request. graphql-js calls the method that each field names. */
export class StatusResolvers {
  readonly #statusReader: Statuses;
  readonly #shards: Shards;
  readonly #subgraphs: SubgraphCache;
  readonly #chains: Chains;
  readonly #tenant: TenantView;
  /** The names that the key is limited to; empty allows all. */
  readonly #names: string[];

  constructor({ statuses, shards, subgraphs, chains }: StatusSources, tenant: TenantView, names: string[]) {
    this.#statusReader = statuses;
    this.#shards = shards;
    this.#subgraphs = subgraphs;
    this.#chains = chains;
    this.#tenant = tenant;
    this.#names = names;
  }

  indexingStatuses({ subgraphs }: { subgraphs?: string[] | null }): Promise<object[]> {
    return this.#statuses(subgraphs?.length ? subgraphs : [...this.#tenant.deployments.keys()]);
  }

  indexingStatusesForSubgraphName({ subgraphName }: { subgraphName: string }): Promise<object[]> {
    const named = [...this.#tenant.deployments].filter(([, { names }]) => names.includes(subgraphName));
    return this.#statuses(this.#allows(subgraphName) ? named.map(([hash]) => hash) : []);
  }

  indexingStatusForCurrentVersion({ subgraphName }: { subgraphName: string }): Promise<object | undefined> {
    return this.#statusOfVersion(subgraphName, "current");
  }

  indexingStatusForPendingVersion({ subgraphName }: { subgraphName: string }): Promise<object | undefined> {
    return this.#statusOfVersion(subgraphName, "pending");
  }

  proofOfIndexing(args: { subgraph: string; blockNumber: number; blockHash: Hex; indexer?: Hex }): Promise<Hex | null> {
    if (args.indexer && args.indexer.length !== ZERO_ADDRESS.length) throw new GraphQLError("`indexer` is an address");
    return this.#proof(args.subgraph, { number: args.blockNumber, hash: args.blockHash }, args.indexer ?? null);
  }

  publicProofsOfIndexing({ requests }: { requests: { deployment: string; blockNumber: number }[] }): Promise<object>[] {
    if (requests.length > MAX_PUBLIC_PROOFS) throw new GraphQLError(`Ask for at most ${MAX_PUBLIC_PROOFS} proofs`);
    return requests.map(async ({ deployment, blockNumber }) => {
      const hash = await this.blockHashFromNumber({ network: this.#require(deployment).network, blockNumber });
      const block = hash && { number: blockNumber, hash };
      const proof = block && (await this.#proof(deployment, block, ZERO_ADDRESS));
      if (!proof) throw new GraphQLError(`${deployment} has no proof for block ${blockNumber}`);
      return { deployment, block, proofOfIndexing: proof };
    });
  }

  async subgraphFeatures({ subgraphId }: { subgraphId: string }): Promise<object> {
    return featuresOf(await this.#subgraphs.get(this.#require(subgraphId).hash));
  }

  async entityChangesInBlock({
    subgraphId,
    blockNumber,
  }: {
    subgraphId: string;
    blockNumber: number;
  }): Promise<object> {
    const stored = await this.#stored(this.#require(subgraphId));
    const changes = await stored.changesIn(blockNumber);
    const updates = changes.map(({ type, updated }) => {
      const fields = stored.schema.entities.get(type)?.stored ?? [];
      const entities = updated.map((row) => Object.fromEntries(fields.map(({ name }, at) => [name, toJson(row[at])])));
      return { type, entities };
    });
    const deletions = changes.map(({ type, deleted }) => ({ type, entities: deleted }));
    const any = ({ entities }: { entities: unknown[] }): boolean => entities.length > 0;
    return { updates: updates.filter(any), deletions: deletions.filter(any) };
  }

  async blockData({ network, blockHash }: { network: string; blockHash: Hex }): Promise<object | null> {
    const chain = this.#chains.get(network);
    const header = chain?.headerByHash ? await answerOrNull(chain.headerByHash(blockHash)) : null;
    if (!header) return null;
    const { hash, parentHash, number, time } = header;
    return {
      block: { hash, parentHash, number: `0x${number.toString(16)}`, timestamp: `0x${(time / 1e6).toString(16)}` },
    };
  }

  async blockHashFromNumber({ network, blockNumber }: { network: string; blockNumber: number }): Promise<Hex | null> {
    const chain = this.#chains.get(network);
    return (chain && (await answerOrNull(chain.header(blockNumber)))?.hash) ?? null;
  }

  cachedEthereumCalls(): never {
    throw new GraphQLError("The call cache is shared between tenants, so it cannot be listed");
  }

  version(): object {
    return { version: VERSION, commit: "unknown" };
  }

  apiVersions(): object[] {
    return [{ version: "1.0.0" }];
  }

  #allows(name: string): boolean {
    return this.#names.length === 0 || this.#names.includes(name);
  }

  #find(hash: string): DeploymentRef | undefined {
    const found = this.#tenant.deployments.get(hash);
    return found?.names.some((name) => this.#allows(name)) ? found.deployment : undefined;
  }

  #require(hash: string): DeploymentRef {
    const deployment = this.#find(hash);
    if (!deployment) throw new GraphQLError(`deployment \`${hash}\` does not exist`);
    return deployment;
  }

  async #stored({ id, hash, shard }: DeploymentRef): Promise<StoredDeployment> {
    const { schema } = await this.#subgraphs.get(hash);
    return this.#shards.get(shard).deployment(namespaceOf(id), schema);
  }

  async #statusOfVersion(name: string, which: "current" | "pending"): Promise<object | undefined> {
    const hash = this.#allows(name) ? this.#tenant.subgraphs.get(name)?.[which]?.hash : undefined;
    return hash ? (await this.#statuses([hash]))[0] : undefined;
  }

  async #statuses(hashes: string[]): Promise<object[]> {
    const ids = hashes.flatMap((hash) => this.#find(hash)?.id ?? []);
    const statuses = await this.#statusReader.of(ids);
    return statuses.map((status) => this.#describe(status));
  }

  #describe({ deployment, stored, chainHead, worker, health }: DeploymentStatus): object {
    const { id, hash, network, shard, historyBlocks } = deployment;
    const erred = stored?.firstErrorBlock != null;
    // Until it is pruned, a deployment on graph-node begins with the empty state before its first block. See its
    // graph/src/data/subgraph/status.rs.
    const earliest = stored ? stored.earliestBlock - Number(stored.earliestBlock === stored.startBlock) : 0;
    const earliestBlock = { number: Math.max(0, earliest), hash: "0x0" };
    const chain = { network, earliestBlock, chainHeadBlock: chainHead, latestBlock: stored?.head };
    return {
      subgraph: hash,
      synced: stored?.synced ?? false,
      health: stored?.fatalError ? "failed" : erred ? "unhealthy" : "healthy",
      fatalError: stored?.fatalError,
      nonFatalErrors: async () =>
        erred ? (await (await this.#stored(deployment)).failures()).filter(({ fatal }) => !fatal) : [],
      chains: [{ __typename: "EthereumIndexingStatus", ...chain }],
      // graph-node keeps the proof of indexing as one more entity. See its store/postgres/src/deployment.rs.
      entityCount: async () => {
        const proven = stored?.head && (await (await this.#stored(deployment)).digestAt(stored.head.number));
        return (stored?.entityCount ?? 0) + (proven ? 1 : 0);
      },
      node: worker,
      paused: deployment.paused || health.state === "paused",
      historyBlocks: historyBlocks ?? ALL_BLOCKS,
      subgraphSize: async () => {
        const size = await this.#shards.get(shard).size(namespaceOf(id));
        const { rowEstimate, tableBytes, indexBytes, toastBytes, totalBytes } = size;
        return {
          rowEstimate,
          tableSize: tableBytes,
          indexSize: indexBytes,
          toastSize: toastBytes,
          totalSize: totalBytes,
        };
      },
    };
  }

  async #proof(hash: string, asked: BlockPointer, indexer: Hex | null): Promise<Hex | null> {
    const deployment = this.#find(hash);
    const state = deployment && (await this.#shards.get(deployment.shard).state(namespaceOf(deployment.id)));
    if (!deployment || !state?.head) return null;
    // Past the end of a failed deployment, every block has the proof of the one that failed.
    const block = asked.number <= state.head.number ? asked : state.fatalError && (state.fatalError.block ?? asked);
    const pruned = state.earliestBlock > state.startBlock && asked.number < state.earliestBlock;
    if (!block || pruned) return null;
    const digest = await (await this.#stored(deployment)).digestAt(block.number);
    const subgraph = await this.#subgraphs.get(hash);
    // A failure stores its block's hash as plain text.
    return proofOfIndexing({ subgraph, block: block as BlockPointer, digest, indexer });
  }
}

function answerOrNull<T>(request: Promise<T>): Promise<T | null> {
  return within(PROVIDER_MS, request).catch(() => null);
}

function toJson(value: Value | undefined): unknown {
  if (Array.isArray(value)) return value.map(toJson);
  if (typeof value === "bigint") return String(value);
  return typeof value === "object" && value !== null ? formatDecimal(value) : value;
}
