// Checks a provider's answer about a range of final logs against what else can be known. docs/providers.md says what
// each check costs and what it misses.
import { lengthOf, numbersIn, type BlockRange } from "../../block-range.ts";
import { CAUSES } from "../../provider-bill.ts";
import { isUnknownMethod, ProviderFault, TooLarge } from "../../rpc/rpc-errors.ts";
import type { EvmClient } from "../client/evm-client.ts";
import { SMALL_BLOCK_TRANSACTIONS } from "../client/fetch-cost.ts";
import { readLogs } from "../client/read-logs.ts";
import { logsByReceipts, logsInReceipts, MAX_RECEIPT_RANGE } from "../client/read-receipts.ts";
import { falseMatchRate, mayHoldLogs } from "../data/bloom.ts";
import { differingBlocks } from "../data/compare-answers.ts";
import type { BlockOutline, LogFilter, PlacedLog, Verification } from "../data/evm-data.ts";
import type { Finality, FinalReader } from "./finality.ts";

export interface CheckedLogs {
  logs: PlacedLog[];
  /** The start of an empty end of the range that is too unlikely to be reused, though nothing proved it wrong. */
  doubtedFrom: number | null;
}

export interface LogQuestion {
  client: EvmClient;
  range: BlockRange;
  filter: LogFilter;
  finality: Finality;
  reader: FinalReader;
}

/** Logs end suddenly if evenly spread ones would leave so long an end empty less often than this. */
const SUDDEN_END_CHANCE = 0.001;
/** Caps on results are multiples of this. */
const ROUND_COUNT = 50;
/** A bloom that admits a filter by chance more often than this is no reason to download a large block's receipts. */
const TELLING_BLOOM_RATE = 0.25;
/** The longest range whose headers are all held at once. */
const MAX_BLOOM_RANGE = 500;

/** Reads a range's logs, and mends or rejects an answer that proves wrong. */
export async function readCheckedLogs(question: LogQuestion, verification: Verification): Promise<CheckedLogs> {
  const { client, range, filter, finality } = question;
  const hasSecond = verification === "provider" && finality.pool.providers.length > 1;
  const byBlooms = verification !== "off" && !hasSecond;
  if (byBlooms && lengthOf(range) > MAX_BLOOM_RANGE) throw new TooLarge("too many headers to check", MAX_BLOOM_RANGE);

  let logs = await readLogs(client.billedTo(CAUSES.events), range, filter);
  if (hasSecond) logs = await compareWithSecondProvider(question, logs);
  if (byBlooms) return { logs: await compareWithBlooms(question, logs), doubtedFrom: null };
  const last = logs.reduce<PlacedLog | null>((a, b) => (a && a.blockNumber >= b.blockNumber ? a : b), null);
  const [end] = await Promise.all([checkEnd(question, logs, last), last && checkBranch(question, logs, last)]);
  return end;
}

/** A fork replaces the end of a chain, so if the last log's block is on the chain, the earlier ones are too. */
async function checkBranch(
  { client, finality, reader }: LogQuestion,
  logs: PlacedLog[],
  last: PlacedLog,
): Promise<void> {
  const { block } = await finality.outline(last.blockNumber, reader, client);
  if (block.hash !== last.blockHash) throw blamed(client, `it gave logs of another block than ${last.blockNumber}`);
  // A node that gets this time wrong, such as by giving milliseconds, leaves the times to the headers.
  if (last.blockTimestamp !== block.timestamp) for (const log of logs) log.blockTimestamp = undefined;
}

/** An answer can stop short, at a cap on results that is not reported or where a node's log index ends. */
async function checkEnd(question: LogQuestion, logs: PlacedLog[], last: PlacedLog | null): Promise<CheckedLogs> {
  const { client, range, filter } = question;
  const empty = { from: last ? last.blockNumber + 1 : range.from, to: range.to };
  // A cap can fall within a block, so the last block that has logs is in doubt too.
  const rest = { from: last?.blockNumber ?? range.from, to: range.to };
  const before = logs.filter(({ blockNumber }) => blockNumber < rest.from);
  const blocksWithLogs = new Set(logs.map(({ blockNumber }) => blockNumber)).size;
  const isSudden = (1 - lengthOf(empty) / lengthOf(range)) ** blocksWithLogs < SUDDEN_END_CHANCE;
  const looksCapped = logs.length % ROUND_COUNT === 0 || logs.length === client.traits.logsWhenCutShort;

  const asksAgain = before.length > 0 && (isSudden || looksCapped);
  if (asksAgain && before.length + (await readLogs(client, rest, filter)).length > logs.length) {
    client.traits.logsWhenCutShort = logs.length;
    blamed(client, `it left out logs from block ${rest.from} on`);
    throw new TooLarge("the logs of a range were cut short", rest.from - range.from);
  }
  const samples = lengthOf(empty) ? new Set(isSudden ? [empty.from, empty.to] : [empty.to]) : [];
  const findings = await Promise.all([...samples].map((number) => hidesLogs(question, number, empty, isSudden)));
  if (!findings.includes(true)) return { logs, doubtedFrom: isSudden ? empty.from : null };

  blamed(client, `it left out logs from block ${rest.from} on`);
  if (lengthOf(rest) > MAX_RECEIPT_RANGE) {
    throw new TooLarge("too many blocks to mend", rest.from - range.from + MAX_RECEIPT_RANGE);
  }
  return { logs: [...before, ...(await logsByReceipts(client, rest, filter))], doubtedFrom: null };
}

/** Whether the receipts of a block in the `empty` end of an answer hold logs that match, if they are worth reading. */
async function hidesLogs(
  question: LogQuestion,
  number: number,
  empty: BlockRange,
  isSudden: boolean,
): Promise<boolean> {
  const { client, filter, finality, reader } = question;
  const outline = await finality.outline(number, reader, client);
  if (outline.block.number < empty.from || !mayHoldLogs(outline, filter)) return false;
  if (!isSudden && !isWorthReading(outline, filter)) return false;
  // A node that cannot give old receipts proves nothing by that, unless there is already reason to doubt it.
  const found = await logsInReceipts(client, outline, filter).catch((error: unknown) => {
    if (reader.signal?.aborted || (isSudden && !isUnknownMethod(error))) throw error;
    return [];
  });
  return found.length > 0;
}

function isWorthReading(outline: BlockOutline, filter: LogFilter): boolean {
  const isSmall = outline.transactionHashes.length <= SMALL_BLOCK_TRANSACTIONS;
  return isSmall || falseMatchRate(outline, filter) < TELLING_BLOOM_RATE;
}

/** Reads every header, and the receipts of each block whose bloom admits logs that the answer does not have. */
async function compareWithBlooms({ client, range, filter }: LogQuestion, logs: PlacedLog[]): Promise<PlacedLog[]> {
  const byBlock = Map.groupBy(logs, ({ blockNumber }) => blockNumber);
  const checked: PlacedLog[][] = [];
  const check = async (outline: BlockOutline, number: number): Promise<PlacedLog[]> => {
    const given = byBlock.get(number) ?? [];
    const { hash, timestamp } = outline.block;
    const own = given
      .filter(({ blockHash }) => blockHash === hash)
      .map((log) => ({ ...log, blockTimestamp: timestamp }));
    if (own.length < given.length) blamed(client, `it gave logs of another block than ${number}`);
    if (own.length || outline.block.number !== number || !mayHoldLogs(outline, filter)) return own;
    const found = await logsInReceipts(client, outline, filter);
    if (found.length) blamed(client, `it left out the logs of block ${number}`);
    return found;
  };
  // Receipts are large, so only some blocks' are held at a time.
  for (let from = range.from; from <= range.to; from += MAX_RECEIPT_RANGE) {
    const numbers = numbersIn({ from, to: Math.min(range.to, from + MAX_RECEIPT_RANGE - 1) });
    checked.push(...(await Promise.all(numbers.map(async (n) => check(await client.outlineAtOrBefore(n), n)))));
  }
  return checked.flat();
}

/** Where two providers differ about a block, its receipts decide, as given by the one that had more logs for it. */
async function compareWithSecondProvider(question: LogQuestion, logs: PlacedLog[]): Promise<PlacedLog[]> {
  const { client, range, filter, finality, reader } = question;
  const ask = async (second: EvmClient): Promise<[EvmClient, PlacedLog[]]> => [
    second,
    await readLogs(second, range, filter),
  ];
  const [second, others] = await finality.run(reader, ask, { except: client.provider, rounds: 2 });
  const disputed = differingBlocks(logs, others);
  if (disputed.length > MAX_RECEIPT_RANGE) {
    throw new TooLarge("too many blocks in dispute", disputed[MAX_RECEIPT_RANGE]! - range.from);
  }
  const settle = async (number: number): Promise<PlacedLog[]> => {
    const [own = [], other = []] = [logs, others].map((all) => all.filter(({ blockNumber }) => blockNumber === number));
    const settled = await logsByReceipts(
      other.length > own.length ? second : client,
      { from: number, to: number },
      filter,
    );
    if (differingBlocks(own, settled).length) blamed(client, `it gave wrong logs for block ${number}`);
    if (differingBlocks(other, settled).length) blamed(second, `it gave wrong logs for block ${number}`);
    return settled;
  };
  const settled = await Promise.all(disputed.map(settle));
  return [...logs.filter(({ blockNumber }) => !disputed.includes(blockNumber)), ...settled.flat()];
}

function blamed({ provider }: EvmClient, message: string): ProviderFault {
  const fault = new ProviderFault(message);
  provider.blame(fault);
  return fault;
}
