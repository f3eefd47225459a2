import type { Detail, DetailRequest } from "@sluice/chain";
import type { HandlerArgument } from "@sluice/runtime";
import type { MainThread, Pending } from "../../protocol/requests.ts";
import { partOf, PARTS, requestFor, withPart, type Part } from "../../triggers/argument-parts.ts";

/** A group is sent at the first new block past this size, so that the chain can fetch a block whole if that is cheaper. */
const GROUP_SIZE = 100;
/** Look-ahead stops asking when the parts that are held or awaited would take this much. */
const MAX_BYTES = 32 * 2 ** 20;
/** What a part is taken to weigh until some have arrived. */
const FIRST_GUESS_BYTES = 8192;
const FIXED_BYTES = 600;

interface Group {
  requests: DetailRequest[];
  /** Null until the group is sent. */
  answers: Pending<Detail[]> | null;
}

/** The headers, transactions and receipts that a batch's handlers read, although its blocks came without them. */
export class Details {
  readonly #mainThread: MainThread;
  /** By block, so that those of a finished block are dropped at once. */
  readonly #byBlock = new Map<number, Map<string, Detail | Group>>();
  readonly #awaited = new Set<Group>();
  #next: Group = { requests: [], answers: null };
  #count = 0;
  readonly #received = { count: 1, bytes: FIRST_GUESS_BYTES };

  constructor(mainThread: MainThread) {
    this.#mainThread = mainThread;
  }

  get isFull(): boolean {
    return (this.#count * this.#received.bytes) / this.#received.count > MAX_BYTES;
  }

  /** Whether this part is lean, and has not been asked for. */
  lacks(argument: HandlerArgument, part: Part): boolean {
    return partOf(argument, part) === "lean" && !this.#entry(requestFor(argument, part, ""));
  }

  /** Asks for a part that it `lacks`, without waiting. */
  request(argument: HandlerArgument, part: Part, cause: string): void {
    const request = requestFor(argument, part, cause);
    const { number } = request.block;
    const { requests } = this.#next;
    if (requests.length >= GROUP_SIZE && requests.at(-1)!.block.number !== number) this.send();
    this.#byBlock.set(number, (this.#byBlock.get(number) ?? new Map()).set(keyOf(request), this.#next));
    this.#next.requests.push(request);
    this.#count++;
  }

  /** Sends the requests that have not filled a group. */
  send(): void {
    const group = this.#next;
    if (!group.requests.length) return;
    group.answers = this.#mainThread.start("details", group.requests);
    this.#awaited.add(group);
    this.#next = { requests: [], answers: null };
  }

  /** The argument with those of its parts that have been asked for: all of them, or only those that have `arrived`. */
  supply(argument: HandlerArgument, which: "requested" | "arrived"): HandlerArgument {
    if (!this.#byBlock.size) return argument;
    let supplied = argument;
    for (const part of PARTS) {
      const entry = partOf(argument, part) === "lean" && this.#entry(requestFor(argument, part, ""));
      if (!entry || (which === "arrived" && "requests" in entry)) continue;
      supplied = withPart(supplied, part, this.fetch(argument, part, ""));
    }
    return supplied;
  }

  /** Gives a part that the argument has, and waits for it if need be. */
  fetch(argument: HandlerArgument, part: Part, cause: string): Detail {
    const own = partOf(argument, part)!;
    if (own !== "lean") return own;
    const request = requestFor(argument, part, cause);
    if (!this.#entry(request)) this.request(argument, part, cause);
    const entry = this.#entry(request)!;
    if (!("requests" in entry)) return entry;
    this.#receive(entry);
    return this.fetch(argument, part, cause);
  }

  waitForAll(): void {
    this.send();
    for (const group of this.#awaited) this.#receive(group);
  }

  forget(block: number): void {
    this.#count -= this.#byBlock.get(block)?.size ?? 0;
    this.#byBlock.delete(block);
  }

  #entry(request: DetailRequest): Detail | Group | undefined {
    return this.#byBlock.get(request.block.number)?.get(keyOf(request));
  }

  #receive(group: Group): void {
    if (!group.answers) this.send();
    this.#awaited.delete(group);
    group.answers!.wait().forEach((detail, i) => {
      const request = group.requests[i]!;
      this.#byBlock.get(request.block.number)?.set(keyOf(request), detail);
      this.#received.count++;
      this.#received.bytes += weigh(detail);
    });
  }
}

function keyOf(request: DetailRequest): string {
  return request.part === "header" ? request.part : `${request.part} ${request.transaction.index}`;
}

function weigh(detail: Detail): number {
  if ("logs" in detail) return detail.logs.reduce((sum, { data }) => sum + FIXED_BYTES + data.length, 2 * FIXED_BYTES);
  return FIXED_BYTES + ("input" in detail ? detail.input.length : 0);
}
