import type { Hex } from "@sluice/subgraph";
import { lengthOf, type BlockRange } from "../../block-range.ts";
import type { ProviderPool } from "../../rpc/provider-pool.ts";
import { isRefusal, TooLarge } from "../../rpc/rpc-errors.ts";
import { bytesOf, ZERO_ADDRESS, type LogFilter, type PlacedLog } from "../data/evm-data.ts";
import { MAX_LISTED_ADDRESSES } from "../data/evm-filter.ts";
import { chunksOf, MAX_RANGE_REPLY_BYTES, nullIfRefused, ofBlock, within, type EvmClient } from "./evm-client.ts";
import * as parse from "./parse-rpc.ts";
import { traitsOf } from "./provider-traits.ts";
import { logsByReceipts, logsInReceipts } from "./read-receipts.ts";

/** A range of blocks. One of a single block may name its hash, which rules out an answer from another fork. */
export type LogScope = BlockRange & { hash?: Hex };

/** Other refusals, such as that of a plan without `eth_getLogs`, are reported and not worked around at great cost. */
const CAP_TEXT = /results|logs? .*(size|limit|max)|too (large|big|many)|topics|exceed/i;

/** How many addresses to list before asking by topic alone, which some providers refuse. */
export function maxListedAddresses({ providers }: ProviderPool): number {
  const needsAddress = providers.some((provider) => traitsOf(provider).avoids("logs without an address"));
  return needsAddress ? Infinity : MAX_LISTED_ADDRESSES;
}

/** Reads logs within the provider's limits on addresses, and learns them. A range that is refused is the caller's to split. */
export async function readLogs(client: EvmClient, scope: LogScope, filter: LogFilter): Promise<PlacedLog[]> {
  const { traits } = client;
  const { addresses, topics } = filter;
  if (!addresses && traits.avoids("logs without an address")) return readByReceipts(client, scope, filter);
  const size = Math.min(addresses?.length ?? 0, traits.addressLimit.value);
  let bytes = 0;
  const readPart = async (part: Hex[] | null): Promise<PlacedLog[]> => {
    const logs = await getLogs(client, scope, { addresses: part, topics });
    bytes += bytesOf(logs);
    if (bytes > 2 * MAX_RANGE_REPLY_BYTES && lengthOf(scope) > 1) throw TooLarge.reply(MAX_RANGE_REPLY_BYTES);
    return logs;
  };
  try {
    const parts = await Promise.all((addresses ? chunksOf(addresses, size) : [null]).map(readPart));
    if (addresses) {
      traits.addressLimit.accepted(size);
      traits.mostAddressesAccepted = Math.max(traits.mostAddressesAccepted, size);
    } else traits.worked("logs without an address");
    return parts.length === 1 ? parts[0]! : parts.flat();
  } catch (error) {
    const refused = { addresses: addresses?.slice(0, size) ?? null, topics };
    if (!isRefusal(error)) throw error;
    if (await learnAddressRule(client, scope, refused, error)) return readLogs(client, scope, filter);
    // One block cannot be split further, but its receipts hold its logs whatever the cap on results or topics.
    if (lengthOf(scope) === 1 && CAP_TEXT.test(error.message)) return readByReceipts(client, scope, filter);
    throw error;
  }
}

async function readByReceipts(client: EvmClient, scope: LogScope, filter: LogFilter): Promise<PlacedLog[]> {
  return scope.hash
    ? logsInReceipts(client, await client.knownOutline(scope.hash), filter)
    : logsByReceipts(client, scope, filter);
}

async function getLogs(client: EvmClient, scope: LogScope, { addresses, topics }: LogFilter): Promise<PlacedLog[]> {
  const filter = { ...(addresses && { address: addresses }), topics };
  const byNumber = async (): Promise<PlacedLog[]> =>
    within(scope, parse.parseLogs(await client.callForRange("eth_getLogs", scope, filter)));
  if (!scope.hash) return byNumber();
  const block = { number: scope.to, hash: scope.hash };
  const logs = await client.withSubstitute(
    "logs by block hash",
    async () => parse.parseLogs(await client.call("eth_getLogs", { blockHash: block.hash, ...filter })),
    async () => {
      await client.confirm(block);
      return byNumber();
    },
  );
  return ofBlock(block, logs);
}

/**
 * Finds out whether a filter was refused for its addresses, by asking about a single block with the same addresses and
 * with others. That needs no knowledge of the provider's words. Returns whether it has learned a rule.
 */
async function learnAddressRule(
  client: EvmClient,
  scope: LogScope,
  filter: LogFilter,
  refusal: Error,
): Promise<boolean> {
  const { traits } = client;
  const { addresses, topics } = filter;
  const passes = async (tried: Hex[] | null): Promise<boolean> =>
    (await getLogs(client, { ...scope, from: scope.to }, { addresses: tried, topics }).catch(nullIfRefused)) !== null;
  const passedBefore = addresses
    ? addresses.length <= traits.mostAddressesAccepted
    : traits.hasWorked("logs without an address");
  if (addresses?.length === 1 || (passedBefore && lengthOf(scope) > 1)) return false;

  if (await passes(addresses)) {
    if (addresses) traits.mostAddressesAccepted = Math.max(traits.mostAddressesAccepted, addresses.length);
    else traits.worked("logs without an address");
    return false;
  }
  if (!addresses) {
    if (!(await passes([ZERO_ADDRESS]))) return false;
    traits.refused("logs without an address");
    return true;
  }
  for (const size of sizesToTry(addresses.length, refusal.message)) {
    if (!(await passes(addresses.slice(0, size)))) continue;
    traits.addressLimit.refused(addresses.length, size);
    traits.mostAddressesAccepted = size;
    return true;
  }
  return false;
}

/** A smaller number that the refusal names is likely to be the cap. After it come halves. */
function sizesToTry(refused: number, message: string): number[] {
  const named = (message.match(/\b\d+\b/g) ?? []).map(Number).find((size) => size > 0 && size < refused);
  const sizes = named ? [named] : [];
  for (let size = Math.floor(refused / 2); size >= 1; size = Math.floor(size / 2)) sizes.push(size);
  return sizes;
}
