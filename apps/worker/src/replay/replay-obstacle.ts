import type { StoredState } from "@sluice/store";

type Facts = Pick<StoredState, "status" | "head" | "fatalError" | "startBlock" | "earliestBlock" | "graftBlock">;

/** Why a deployment lacks the state before `block`, or null if it has it. With no block, it only needs its tables. */
export function replayObstacle(state: Facts | null, block: number | null): string | null {
  if (state?.status !== "active") return "The deployment has not begun to index";
  if (block === null) return null;
  const { head, fatalError, startBlock, earliestBlock, graftBlock } = state;
  // A block that failed for good is not stored, and no block between the head and it has a trigger.
  const last = Math.max(head?.number ?? -1, fatalError?.block?.number ?? -1);
  if (block < startBlock) return `The deployment starts at block ${startBlock}`;
  if (block > last) return `The deployment has not reached block ${block}${head ? `: its head is ${head.number}` : ""}`;
  if (block <= (graftBlock ?? -1))
    return `Blocks up to ${graftBlock} were copied from the graft base. Replay them there.`;
  if (block <= earliestBlock && earliestBlock > startBlock) {
    return `The history before block ${earliestBlock} has been pruned, so the first block that can run is ${earliestBlock + 1}`;
  }
  return null;
}
