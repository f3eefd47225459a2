import { setFlagsFromString } from "node:v8";

/**
 * Leaves a service's heaps room to work in. After some idle seconds V8 would leave a few megabytes, and the next
 * deploy or burst of queries would pay for several full collections in a row.
 */
export function sizeHeaps({ indexes }: { indexes: boolean }): void {
  // A heap is next collected in full when it has grown by this much. A backfill keeps little and makes much garbage.
  setFlagsFromString(`--heap-growing-percent=${indexes ? 200 : 100}`);
  // These reach only threads that start later. Their heaps begin so small that such growth is no room.
  setFlagsFromString("--initial-old-space-size=64");
  setFlagsFromString("--min-semi-space-size=8");
}
