import type { BlockRange, EvmChain } from "@sluice/chain";
import { within } from "@sluice/platform";
import { canonicalSignature, keccak256, toHex, type Hex } from "@sluice/subgraph";
import type { Contract } from "./event-project.ts";

const SAMPLE_MS = 5000;
/** The narrower ones are for a provider that refuses the wider, or a contract with very many logs. */
const SAMPLE_WIDTHS = [2000, 100, 10];

/** The topics of the contract's logs in the first range that the provider answers for. */
async function sample(chain: EvmChain, address: Hex, ranges: BlockRange[], signal: AbortSignal): Promise<Hex[][]> {
  for (const range of ranges) {
    const topics = await chain.logTopics(address, range, signal).catch(() => null);
    if (topics) return topics;
  }
  return [];
}

/**
 * A warning if the address has logs, in its latest blocks or else its first, and no event of the ABI matches any of them.
 * That is the sign of a proxy's own ABI, or of another contract's. A provider that cannot say gives no warning.
 */
export async function abiWarning(chain: EvmChain, { address, startBlock, events }: Contract): Promise<string | null> {
  const signal = AbortSignal.timeout(SAMPLE_MS);
  const read = async (): Promise<Hex[][]> => {
    const { number: head } = await chain.head();
    if (startBlock > head) return [];
    const latest = SAMPLE_WIDTHS.map((width) => ({ from: Math.max(startBlock, head - width + 1), to: head }));
    const recent = await sample(chain, address, latest, signal);
    if (recent.length > 0) return recent;
    const first = SAMPLE_WIDTHS.map((width) => ({ from: startBlock, to: Math.min(head, startBlock + width - 1) }));
    return sample(chain, address, first, signal);
  };
  const logs = await within(SAMPLE_MS, read()).catch(() => []);
  // ERC-20's and ERC-721's Transfer have one signature, and differ only in how many values are indexed.
  const shapes = new Set(
    events.map((event) => {
      const topic = toHex(keccak256(Buffer.from(canonicalSignature(event))));
      return `${topic} ${1 + event.inputs.filter(({ indexed }) => indexed).length}`;
    }),
  );
  if (logs.length === 0 || logs.some((topics) => shapes.has(`${topics[0]} ${topics.length}`))) return null;
  return `The ABI matches none of the logs that were sampled from ${address} (${logs.length} in all), so the subgraph may stay empty. For a proxy, give its implementation's ABI.`;
}
