import { setFlagsFromString } from "node:v8";

/**
 * Leaves a service's heaps room to work in. After some idle seconds V8 would leave a few megabytes, and the next
 * deploy or burst of queries would pay for several full collections in a row.
 */
export function sizeHeaps(): void {
  // A heap is next collected in full when it has doubled.
  setFlagsFromString("--heap-growing-percent=100");
  // These reach only threads that start later. Their heaps begin so small that twice their size is no room.
  setFlagsFromString("--initial-old-space-size=64");
  setFlagsFromString("--min-semi-space-size=8");
}
