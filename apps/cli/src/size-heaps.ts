import { setFlagsFromString } from "node:v8";

/**
 * Leaves a service's heaps room to work in. After some idle seconds V8 would leave a few megabytes, and the next
 * deploy or burst of queries would pay for several full collections in a row.
 */
export function sizeHeaps(): void {
  // A heap is next collected in full when it has grown by half. More room takes a dense backfill past 1.5 GiB.
  setFlagsFromString("--heap-growing-percent=50");
  // These reach only threads that start later. Their heaps begin so small that half again is no room.
  setFlagsFromString("--initial-old-space-size=64");
  setFlagsFromString("--min-semi-space-size=8");
}
