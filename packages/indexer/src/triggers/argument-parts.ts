// An EVM handler's argument has up to three parts that are fetched only if the handler reads them. Until then a part
// is lean: it holds only what the log itself says.
import type { Detail, DetailRequest, LeanBlockData } from "@sluice/chain";
import type { HandlerArgument } from "@sluice/runtime";
import { isWholeBlock, isWholeTransaction, type EvmEvent } from "@sluice/subgraph";

export type Part = DetailRequest["part"];

export const PARTS: readonly Part[] = ["header", "transaction", "receipt"];

type Parts = Pick<EvmEvent, "block"> & Partial<Pick<EvmEvent, "transaction" | "receipt">>;

/** The part that holds a field which the runtime has named, such as `block.gasUsed`. */
export function partOfField(name: string): Part {
  return PARTS.find((part) => name.startsWith(part)) ?? "header";
}

/** The part itself, or `lean` if it has to be fetched, or null if this kind of argument has none. */
export function partOf(argument: HandlerArgument, part: Part): Detail | "lean" | null {
  const parts = partsOf(argument);
  if (!parts) return null;
  const { block, transaction, receipt } = parts;
  if (part === "header") return isWholeBlock(block) ? block : "lean";
  if (part === "receipt") return receipt === "absent" ? "lean" : (receipt ?? null);
  if (!transaction) return null;
  return isWholeTransaction(transaction) ? transaction : "lean";
}

/** The request for a part that the argument has. `cause` is the field that needs it. */
export function requestFor(argument: HandlerArgument, part: Part, cause: string): DetailRequest {
  const parts = partsOf(argument)!;
  const block = { number: parts.block.number, hash: parts.block.hash };
  if (part === "header") return { part, block, cause };
  const { hash, index } = parts.transaction!;
  return { part, block, cause, transaction: { hash, index } };
}

/** A stand-in argument for each transaction of a block, whether or not a data source matches it yet. */
export function argumentsIn({ block, activity }: LeanBlockData): HandlerArgument[] {
  return activity.map(({ transaction, receipt }) => ({
    kind: "ethereum/event",
    event: { address: "0x", logIndex: 0, params: [], block, transaction, receipt },
  }));
}

export function withPart(argument: HandlerArgument, part: Part, detail: Detail): HandlerArgument {
  return withParts(argument, { [part === "header" ? "block" : part]: detail });
}

/** The argument as it would be had nothing been fetched for it. */
export function leanArgument(argument: HandlerArgument): HandlerArgument {
  const parts = partsOf(argument);
  if (!parts) return argument;
  const { number, hash, timestamp } = parts.block;
  const lean: Parts = { block: { number, hash, timestamp } };
  if (parts.transaction) lean.transaction = { hash: parts.transaction.hash, index: parts.transaction.index };
  if (parts.receipt) lean.receipt = "absent";
  return withParts(argument, lean);
}

function partsOf(argument: HandlerArgument): Parts | null {
  if (argument.kind === "ethereum/event") return argument.event;
  if (argument.kind === "ethereum/call") return argument.call;
  return argument.kind === "ethereum/block" ? argument : null;
}

function withParts(argument: HandlerArgument, parts: Partial<Parts>): HandlerArgument {
  if (argument.kind === "ethereum/event") return { ...argument, event: { ...argument.event, ...parts } };
  if (argument.kind === "ethereum/call") return { ...argument, call: { ...argument.call, ...parts } };
  return argument.kind === "ethereum/block" ? { ...argument, ...parts } : argument;
}
