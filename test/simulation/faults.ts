import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";

import { RpcError } from "../support/rpc-server.ts";
import { eventually } from "./cluster.ts";

/** Pruning keeps this many blocks; reorgs stay well within them. */
const HISTORY = 40;

/**
 * Freezes a worker in the middle of a block and gives its deployment to the other. `meanwhile` then changes what the
 * frozen one knows. On waking it cannot learn that its lease is gone before it tries to commit.
 */
async function zombie({ cluster, chain, rpc, deployment, caughtUp }, meanwhile) {
  await caughtUp();
  const worker = await cluster.holderOf(deployment.id);
  const frozen = Promise.withResolvers();
  const { intercept } = rpc.behaviour;
  rpc.behaviour.intercept = (method, params, answer) => {
    if (method === "eth_call") {
      worker.child.kill("SIGSTOP");
      frozen.resolve(null);
    }
    return intercept(method, params, answer);
  };
  chain.mine(1);
  await frozen.promise;
  rpc.behaviour.intercept = intercept;
  // The last heartbeat is dated back, which spares waiting for the silence to grow long enough.
  const silence = `update control."Worker" set "seenAt" = now() - interval '1 minute' where host like $1 returning id`;
  await eventually(async () => (await cluster.control.rows(silence, `%:${worker.child.pid}`)).length === 0);
  await meanwhile();

  const blindfold = await cluster.control.pool.connect();
  await blindfold.query(`begin; lock table control."Lease"`);
  worker.child.kill("SIGCONT");
  // A commit that is refused leaves no trace to wait for.
  if (cluster.unfenced) await eventually(async () => (await deployment.head()) === chain.head.number);
  else await sleep(1000);
  await blindfold.query("commit");
  blindfold.release();
}

/** These hit whole processes. Each is given the run: its cluster, chain, provider, deployment and random numbers. */
export const CLUSTER_FAULTS = {
  async kill({ cluster, deployment }) {
    await cluster.replaceWorker(await cluster.holderOf(deployment.id), "SIGKILL");
  },

  async terminate({ cluster, deployment }) {
    expect(await cluster.replaceWorker(await cluster.holderOf(deployment.id), "SIGTERM")).toBe(0);
  },

  freezeOverReorg: (run) =>
    zombie(run, async () => {
      run.chain.reorg(run.random(2, 5));
      await run.caughtUp();
    }),

  async freezeOverRewind(run) {
    await zombie(run, async () => {
      await run.rest("POST", "/pause");
      await run.operate("rewind", { block: run.chain.head.number - run.random(4, 8) });
      await run.operationsEnded();
    });
    await run.rest("POST", "/resume");
  },

  crashControlDatabase: ({ cluster }) => cluster.shards.primary.crash(),

  crashSecondDatabase: ({ cluster }) => cluster.shards.second.crash(),

  wipeRedis: ({ cluster, random }) => (random(0, 1) ? cluster.redis.flush() : cluster.redis.replace()),
};

/** These hit one deployment. */
export const OWN_FAULTS = {
  /** It stays so for the rest of the run. */
  degradeProvider({ rpc, random }) {
    Object.assign(rpc.behaviour, { failEvery: random(7, 20), maxLogRange: random(10, 50), latencyMs: random(0, 10) });
  },

  async providerOutage({ rpc, chain, random }) {
    const { intercept } = rpc.behaviour;
    rpc.behaviour.intercept = () => {
      throw new RpcError(-32603, "internal error");
    };
    chain.mine(2);
    await sleep(random(100, 600));
    rpc.behaviour.intercept = intercept;
  },

  reorg: ({ chain, random }) => void chain.reorg(random(1, 15)),

  prune: ({ operate }) => operate("prune", { historyBlocks: HISTORY, once: true }),

  /** It is not waited for, so that the next faults hit it. */
  move: ({ operate, deployment }) =>
    operate("move", async () => ({ shard: (await deployment.shard()) === "primary" ? "second" : "primary" })),
};

export const FAULTS = { ...CLUSTER_FAULTS, ...OWN_FAULTS };
