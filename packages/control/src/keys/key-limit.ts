import { Refusal } from "../refusal.ts";

const MAX_KEYS = 500;

export function assertRoomForKey(existing: number): void {
  if (existing >= MAX_KEYS) throw new Refusal("conflict", `A tenant may have ${MAX_KEYS} keys of each kind`);
}
