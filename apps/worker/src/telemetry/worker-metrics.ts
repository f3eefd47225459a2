import type { ProviderHealth } from "@sluice/chain";
import { lagOf } from "@sluice/control";
import type { Chains, Metrics, Reading } from "@sluice/platform";
import type { BlockHeader } from "@sluice/subgraph";
import type { TrackedDeployment } from "./tracked-deployment.ts";

const LABELS = ["deployment", "tenant", "network", "shard"];
const RUNNING = 2;
const STATUS = { starting: 1, "caught-up": RUNNING, yielded: RUNNING, finished: 3, failed: 4 };

type Series<Of> = [kind: "gauge" | "counter", name: string, help: string, read: (of: Of) => number | undefined];

/** A name without `sluice_` means what it does on graph-node. */
const OF_DEPLOYMENT: Series<TrackedDeployment>[] = [
  ["gauge", "deployment_head", "The last block indexed", ({ head }) => head?.number],
  ["gauge", "deployment_synced", "1 once it has reached the chain's head", ({ synced }) => Number(synced)],
  ["gauge", "deployment_status", "1 starting, 2 running, 3 stopped, 4 failed", statusOf],
  ["counter", "deployment_blocks_processed_count", "Blocks processed", (tracked) => tracked.spent().blocks],
  ["counter", "sluice_deployment_triggers_total", "Triggers handled", (tracked) => tracked.spent().triggers],
  ["counter", "sluice_deployment_calls_total", "Contract calls made", (tracked) => tracked.spent().calls],
  ["counter", "sluice_deployment_reorgs_total", "Reverts for a reorg", ({ reverts }) => reverts],
  ["counter", "sluice_deployment_retries_total", "Attempts that met a passing fault", ({ retries }) => retries],
];

const OF_PROVIDER: Series<ProviderHealth>[] = [
  ["gauge", "sluice_provider_up", "1 while the provider is in use", ({ healthy }) => Number(healthy)],
  ["counter", "eth_rpc_errors", "Requests that failed", ({ errors }) => errors],
  ["counter", "eth_rpc_request_duration_count", "Requests made", ({ requests }) => requests],
  ["counter", "eth_rpc_request_duration_sum", "Seconds spent in requests", ({ seconds }) => seconds],
];

function statusOf({ outcome, head }: TrackedDeployment): number {
  return STATUS[outcome ?? (head ? "yielded" : "starting")];
}

function labelsOf({ deployment: { hash, tenantId, network, shard } }: TrackedDeployment): Record<string, string> {
  return { deployment: hash, tenant: tenantId, network, shard };
}

const reading = (labels: Record<string, string>, value: number | undefined): Reading[] =>
  value === undefined ? [] : [[labels, value]];

export function exposeWorkerMetrics(
  metrics: Metrics,
  chains: Chains,
  engine: string,
  held: () => TrackedDeployment[],
  chainHeads: Map<string, BlockHeader>,
): void {
  const lag = ({ head, deployment, outcome }: TrackedDeployment): ReturnType<typeof lagOf> | undefined => {
    const chainHead = chainHeads.get(deployment.network);
    return head && chainHead && outcome !== "finished" ? lagOf(head, chainHead) : undefined;
  };
  const lags: Series<TrackedDeployment>[] = [
    ["gauge", "sluice_deployment_lag_blocks", "Blocks behind the chain's head", (tracked) => lag(tracked)?.lagBlocks],
    ["gauge", "sluice_deployment_lag_seconds", "The same, in chain time", (tracked) => lag(tracked)?.lagSeconds],
  ];
  for (const [kind, name, help, read] of [...OF_DEPLOYMENT, ...lags]) {
    metrics[kind](name, help, LABELS, () => held().flatMap((tracked) => reading(labelsOf(tracked), read(tracked))));
  }
  for (const [kind, name, help, read] of OF_PROVIDER) {
    metrics[kind](name, help, ["network", "provider"], () =>
      [...chains].flatMap(([network, chain]) =>
        chain.health().flatMap((provider) => reading({ network, provider: provider.label }, read(provider))),
      ),
    );
  }

  metrics.gauge("sluice_wasm_engine_info", "1 for the engine that runs this worker's mappings", ["engine"], () => [
    [{ engine }, 1],
  ]);
  metrics.gauge("deployment_running_count", "Deployments that this worker indexes", [], () => [
    [{}, held().filter((tracked) => statusOf(tracked) <= RUNNING).length],
  ]);
  metrics.gauge("ethereum_chain_head_number", "The chain's head", ["network"], () =>
    [...chainHeads].map(([network, { number }]) => [{ network }, number]),
  );
  metrics.counter("sluice_deployment_wait_seconds_total", "Time spent waiting", [...LABELS, "stage"], () =>
    held().flatMap((tracked) => {
      const { providerMs, callsMs, databaseMs, lookAheadMs, proofMs } = tracked.spent();
      const stages = Object.entries({
        provider: providerMs,
        calls: callsMs,
        database: databaseMs,
        look_ahead: lookAheadMs,
        proof: proofMs,
      });
      return stages.map(([stage, ms]): Reading => [{ ...labelsOf(tracked), stage }, ms / 1000]);
    }),
  );
  for (const [suffix, help] of Object.entries({ sum: "Seconds spent in a handler", count: "Runs of a handler" })) {
    metrics.counter(`deployment_handler_execution_time_${suffix}`, help, [...LABELS, "handler"], () =>
      held().flatMap((tracked) =>
        Object.entries(tracked.spent().handlers).map(([handler, { count, ms }]): Reading => [
          { ...labelsOf(tracked), handler },
          suffix === "sum" ? ms / 1000 : count,
        ]),
      ),
    );
  }
}
