import { decide, hashesToInspect } from "../src/life-cycle/decide.ts";
import { deploymentOf, subgraphNamed, versionById } from "../src/life-cycle/state.ts";

/** The facts of a deployment that is at the head of a chain of 100 blocks. */
export const AT_HEAD = {
  head: 100,
  startBlock: 0,
  chainHead: 100,
  recentChainHead: null,
  reachedHead: true,
  finished: false,
  failed: false,
  skippedErrors: false,
};

/** A tenant whose commands go through the life cycle's core, with no database. */
export class Tenant {
  state = {
    plan: { name: "Free", deployments: null },
    suspendedFor: null,
    subgraphCount: 0,
    subgraphs: [],
    deployments: [],
  };
  /** By hash: what its shard and its chain would say. */
  facts = new Map();
  #clock = 0;

  /** As in the product, the core gets only the facts that it asks for. */
  run(command, allowedSubgraphs = []) {
    const asked = hashesToInspect(this.state, command);
    const facts = new Map([...this.facts].filter(([hash]) => asked.includes(hash)));
    const decision = decide(this.state, command, { now: ++this.#clock, facts, allowedSubgraphs });
    this.state = decision.state;
    return decision;
  }

  deploy(name, hash, { manifest = {}, allowed = [], ...options } = {}) {
    const origin = {
      hash,
      network: "mainnet",
      shard: "primary",
      sources: [],
      graftBase: null,
      manifestHistoryBlocks: null,
    };
    return this.run(
      { kind: "deploy", name, deployment: { ...origin, ...manifest }, versionId: this.#clock + 1, ...options },
      allowed,
    );
  }

  /** What a worker does: it indexes a deployment this far, builds its indexes, and looks at the pending versions. */
  index(hash, facts = {}) {
    this.facts.set(hash, { ...AT_HEAD, ...facts });
    this.deployment(hash).synced = true;
    this.lookAtPending();
  }

  lookAtPending() {
    for (const { name } of this.state.subgraphs) this.run({ kind: "switchIfReady", name });
  }

  /** Deploys each hash in turn and indexes it to the head. */
  serve(name, ...hashes) {
    for (const hash of hashes) {
      this.deploy(name, hash);
      this.index(hash);
    }
    return this;
  }

  deployment(hash) {
    return deploymentOf(this.state, hash);
  }

  /** The hashes of the current and the pending version. */
  pointers(name) {
    const subgraph = subgraphNamed(this.state, name);
    return [subgraph.current, subgraph.pending].map((id) => versionById(subgraph, id)?.hash ?? null);
  }
}
