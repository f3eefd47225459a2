import type { Chain } from "@sluice/chain";
import type { Deployment, Prisma } from "@sluice/prisma";
import { namespaceOf, type StoredState } from "@sluice/store";
import type { BlockHeader } from "@sluice/subgraph";
import { healthOf, type Health, type HealthFacts } from "./health.ts";
import type { Platform } from "./platform.ts";
import { within } from "./within.ts";

const PROVIDER_MS = 3000;
const SHARD_MS = 5000;
const HEAD_LIFE_MS = 500;

export interface DeploymentStatus {
  deployment: Deployment;
  /** The tenant's slug. */
  tenant: string;
  stored: StoredState | null;
  chainHead: BlockHeader | null;
  worker: string | null;
  health: Health;
}

/** Asks each shard and each network once, however many deployments match. */
export async function readStatuses(
  platform: Platform,
  where: Prisma.DeploymentWhereInput,
): Promise<DeploymentStatus[]> {
  const rows = await platform.db.deployment.findMany({
    where,
    orderBy: { id: "asc" },
    include: { report: { omit: { timings: true } }, tenant: { select: { slug: true, suspendedFor: true } } },
  });
  const readShard = async (name: string, ids: number[]): Promise<Map<string, StoredState>> =>
    within(SHARD_MS, platform.shards.get(name).states(ids.map(namespaceOf)));
  const shards = new Map<string, Promise<Map<string, StoredState> | null>>();
  for (const [name, members] of Map.groupBy(rows, ({ shard }) => shard)) {
    const ids = members.map(({ id }) => id);
    shards.set(
      name,
      readShard(name, ids).catch(() => null),
    );
  }
  return Promise.all(
    rows.map(async ({ report, tenant, ...deployment }) => {
      const chain = platform.chains.get(deployment.network);
      const [states, chainHead] = await Promise.all([shards.get(deployment.shard), chain ? chainHeadOf(chain) : null]);
      const stored = states?.get(namespaceOf(deployment.id)) ?? null;
      const facts: HealthFacts = {
        now: Date.now(),
        createdAt: deployment.createdAt,
        pausedBecause: whyPaused(deployment, tenant.suspendedFor !== null),
        state: states ? stored : "unreachable",
        chainHead,
        report,
      };
      const worker = report?.worker ?? null;
      return { deployment, tenant: tenant.slug, stored, chainHead, worker, health: healthOf(facts) };
    }),
  );
}

function whyPaused({ paused, unusedSince }: Deployment, suspended: boolean): string | null {
  if (suspended) return "The tenant is suspended";
  if (unusedSince) return "No version refers to it";
  return paused ? "It was paused" : null;
}

const heads = new WeakMap<Chain, { head: Promise<BlockHeader | null>; expires: number; pending: boolean }>();

/** Null while no provider answers. Callers share one request, so that no number of them adds to a provider's load. */
export function chainHeadOf(chain: Chain): Promise<BlockHeader | null> {
  const known = heads.get(chain);
  if (known && (known.pending || known.expires > Date.now())) return known.head;
  const request = chain.head();
  const entry = { head: within(PROVIDER_MS, request).catch(() => null), expires: 0, pending: true };
  const settle = (): void => void Object.assign(entry, { pending: false, expires: Date.now() + HEAD_LIFE_MS });
  request.then(settle, settle);
  heads.set(chain, entry);
  return entry.head;
}
