import type { Deployment } from "@sluice/control";
import { FairShare } from "@sluice/platform";

const FOLLOW_SLOTS = 64;
const UPKEEP_SLOTS = 2;
const LARGE_BYTES = 256 * 2 ** 20;

/** Each kind of work has slots of its own, so that following the head never waits for a backfill. */
export class Lanes {
  readonly backfill: FairShare;
  readonly #upkeep = { small: new FairShare(UPKEEP_SLOTS), large: new FairShare(UPKEEP_SLOTS) };
  readonly #follow = new Map<string, FairShare>();

  constructor(backfillSlots: number) {
    this.backfill = new FairShare(backfillSlots);
  }

  /** The indexes of a large deployment can take hours, for which a small one should not wait. */
  upkeep(bytes: number): FairShare {
    return bytes < LARGE_BYTES ? this.#upkeep.small : this.#upkeep.large;
  }

  /** One for each network and shard: while a provider or a shard hangs, only its own deployments wait. */
  follow({ network, shard }: Deployment): FairShare {
    const key = `${network} ${shard}`;
    const lane = this.#follow.get(key) ?? new FairShare(FOLLOW_SLOTS);
    this.#follow.set(key, lane);
    return lane;
  }
}
