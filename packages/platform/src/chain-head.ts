import type { Chain } from "@sluice/chain";
import type { BlockHeader } from "@sluice/subgraph";
import { within } from "./within.ts";

const PROVIDER_MS = 3000;
const HEAD_LIFE_MS = 500;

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
