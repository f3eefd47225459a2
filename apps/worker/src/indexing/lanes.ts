import type { Deployment } from "@sluice/prisma";
import { FairLane } from "./fair-lane.ts";

const FOLLOW_SLOTS = 64;
const UPKEEP_SLOTS = 2;

/** Each kind of work has slots of its own, so that following the head never waits for a backfill. */
export class Lanes {
  readonly backfill: FairLane;
  readonly upkeep = new FairLane(UPKEEP_SLOTS);
  readonly #follow = new Map<string, FairLane>();

  constructor(backfillSlots: number) {
    this.backfill = new FairLane(backfillSlots);
  }

  /** One for each network and shard: while a provider or a shard hangs, only its own deployments wait. */
  follow({ network, shard }: Deployment): FairLane {
    const key = `${network} ${shard}`;
    const lane = this.#follow.get(key) ?? new FairLane(FOLLOW_SLOTS);
    this.#follow.set(key, lane);
    return lane;
  }
}
