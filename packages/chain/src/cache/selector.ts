import type { Hex } from "@sluice/subgraph";
import type { BlockRange } from "../block-range.ts";

/** What one request asks a provider for: every pair of an address and a key. */
export interface Selector {
  /** Null asks for every address. */
  addresses: Hex[] | null;
  /** For logs, the values of topic 0. */
  keys: Hex[];
  /** Any further restriction, as text; empty for none. */
  variant: string;
}

export type Coverage = Selector & BlockRange;

/** More requests than this for one range cost more than fetching a little twice. */
const MAX_GAPS = 4;

/** The requests that complete what is known into what is wanted. */
export function findGaps(wanted: Coverage, known: Coverage[]): Coverage[] {
  const usable = known
    .filter(({ variant }) => variant === "" || variant === wanted.variant)
    .map((coverage) => ({ ...coverage, listed: coverage.addresses && new Set(coverage.addresses) }))
    .sort((a, b) => a.from - b.from);
  if (!usable.length) return [wanted];

  const gaps = new Map<string, BlockRange & { addresses: Set<Hex | null>; keys: Set<Hex> }>();
  for (const key of wanted.keys) {
    const withKey = usable.filter(({ keys }) => keys.includes(key));
    for (const address of wanted.addresses ?? [null]) {
      const covering = withKey.filter(({ listed }) => !listed || (address && listed.has(address)));
      for (const range of subtract(wanted, covering)) {
        const name = `${range.from} ${range.to}`;
        const gap = gaps.get(name) ?? { ...range, addresses: new Set(), keys: new Set() };
        gaps.set(name, gap);
        gap.addresses.add(address);
        gap.keys.add(key);
      }
    }
  }

  const found = [...gaps.values()];
  return (found.length > MAX_GAPS ? [found] : found.map((gap) => [gap])).map((parts) => ({
    from: Math.min(...parts.map(({ from }) => from)),
    to: Math.max(...parts.map(({ to }) => to)),
    addresses: wanted.addresses?.filter((address) => parts.some(({ addresses }) => addresses.has(address))) ?? null,
    keys: wanted.keys.filter((key) => parts.some(({ keys }) => keys.has(key))),
    variant: wanted.variant,
  }));
}

/** `covered` is sorted by `from`. */
function subtract(range: BlockRange, covered: BlockRange[]): BlockRange[] {
  const rest: BlockRange[] = [];
  let next = range.from;
  for (const { from, to } of covered) {
    if (from > range.to) break;
    if (from > next) rest.push({ from: next, to: from - 1 });
    next = Math.max(next, to + 1);
  }
  if (next <= range.to) rest.push({ from: next, to: range.to });
  return rest;
}
