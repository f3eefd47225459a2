export interface WorkerLoad {
  id: number;
  networks: string[];
}

export interface Placement {
  deploymentId: number;
  network: string;
  synced: boolean;
  workerId: number | null;
}

/** A backfill keeps a core busy; a synced deployment mostly sleeps. */
const BACKFILL_WEIGHT = 20;
/** A moved deployment loses its caches, so an imbalance is corrected a little at a time. */
const MOVES_PER_ROUND = 10;

/** The worker for each deployment that has none, and for a few whose worker has far more to do than another. */
export function planLeases(workers: WorkerLoad[], placements: Placement[]): Map<number, number> {
  const weightOf = ({ synced }: Placement): number => (synced ? 1 : BACKFILL_WEIGHT);
  const loads = new Map(workers.map(({ id }) => [id, 0]));
  const loadOf = (workerId: number): number => loads.get(workerId) ?? 0;
  const shift = (workerId: number, weight: number): void => void loads.set(workerId, loadOf(workerId) + weight);
  const idlest = ({ network }: Placement): number | undefined =>
    workers.filter(({ networks }) => networks.includes(network)).sort((a, b) => loadOf(a.id) - loadOf(b.id))[0]?.id;
  for (const placement of placements) if (placement.workerId !== null) shift(placement.workerId, weightOf(placement));

  const plan = new Map<number, number>();
  const give = (placement: Placement, workerId: number): void => {
    plan.set(placement.deploymentId, workerId);
    shift(workerId, weightOf(placement));
  };
  for (const placement of placements) {
    const workerId = placement.workerId === null ? idlest(placement) : undefined;
    if (workerId !== undefined) give(placement, workerId);
  }

  const allowed = plan.size + MOVES_PER_ROUND;
  for (const placement of placements.toSorted((a, b) => weightOf(b) - weightOf(a))) {
    if (plan.size >= allowed) break;
    const [from, to] = [placement.workerId, idlest(placement)];
    if (from === null || to === undefined) continue;
    // One backfill starting or ending must not send synced deployments back and forth.
    const gap = placement.synced ? 2 * BACKFILL_WEIGHT : BACKFILL_WEIGHT;
    if (loadOf(from) - loadOf(to) <= gap + (placement.synced ? 0 : BACKFILL_WEIGHT / 2)) continue;
    shift(from, -weightOf(placement));
    give(placement, to);
  }
  return plan;
}
