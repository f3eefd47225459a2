import { join } from "node:path";
import { addressOf, digest, FakeChain, word, type FakeTransaction } from "./fake-chain.ts";

/** The folder of the subgraph that indexes this chain: subgraph.yaml, or calls.yaml with a contract call per event. */
export const LEDGER = join(import.meta.dirname, "../subgraphs/ledger");
export const TOKEN = addressOf(0xaa);
export const TRANSFER = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";
/** The selections whose answers `expected` gives. */
export const LEDGER_FIELDS = {
  holdings: "id token account balance",
  transfers: "id from { id } to { id } amount block timestamp origin reported",
};

const BALANCE_OF = "0x70a08231";
/** So that no balance on the chain is negative. */
const FIRST_BALANCE = 10n ** 30n;

/** A chain of ERC-20 transfers. The same arguments always give the same blocks. */
export class LedgerChain extends FakeChain {
  readonly accounts: string[];
  readonly transfersPerBlock: number;
  #changes: Map<string, [number, bigint][]> | undefined;

  constructor({ blocks = 0, transfersPerBlock = 10, accounts = 20_000, seed = 1 } = {}) {
    super(seed);
    this.transfersPerBlock = transfersPerBlock;
    this.accounts = Array.from({ length: accounts }, (_, i) => digest(`${seed}/${i}`).slice(0, 42));
    this.call = (to, data, number) =>
      to === TOKEN && data.startsWith(BALANCE_OF)
        ? `0x${word(this.balanceOf(`0x${data.slice(-40)}`, number))}`
        : undefined;
    this.mine(blocks);
  }

  mine(count: number, transfers = this.transfersPerBlock): this {
    this.#changes = undefined;
    return this.mineWith(count, (_, blockHash) =>
      Array.from({ length: transfers }, (_, i) => this.transfer(`${blockHash}/${i}`)),
    );
  }

  /** Replaces the last `depth` blocks by a branch that is one block longer. */
  reorg(depth: number): this {
    return this.rollBack(depth).mine(depth + 1);
  }

  transfer(seed: string, token = TOKEN): FakeTransaction {
    const random = digest(seed);
    // Squaring skews activity towards a few busy accounts, as on a real token.
    const pick = (digits: string): string =>
      this.accounts[Math.floor((parseInt(digits, 16) / 16 ** digits.length) ** 2 * this.accounts.length)]!;
    // Four digits reach every account of a small chain; a larger one takes four more.
    const more = (at: number): string => (this.accounts.length > 65_536 ? random.slice(at, at + 4) : "");
    const [from, to] = [pick(random.slice(2, 6) + more(28)), pick(random.slice(6, 10) + more(32))];
    const amount = word(`0x${random.slice(10, 28)}`);
    const log = { address: token, topics: [TRANSFER, `0x${word(from)}`, `0x${word(to)}`], data: `0x${amount}` };
    return { from, to: token, input: `0xa9059cbb${word(to)}${amount}`, logs: [log] };
  }

  balanceOf(account: string, blockNumber: number): bigint {
    this.#changes ??= this.#indexChanges();
    let balance = FIRST_BALANCE;
    for (const [number, change] of this.#changes.get(account) ?? []) {
      if (number > blockNumber) break;
      balance += change;
    }
    return balance;
  }

  /** What the ledger must answer, in id order, worked out from the logs alone. */
  expected({ upTo = Infinity, withCalls = false } = {}) {
    const holdings = new Map<string, { id: string; token: string; account: string; balance: string }>();
    const credit = (token: string, account: string, amount: bigint) => {
      const id = token + account.slice(2);
      holdings.set(id, { id, token, account, balance: String(BigInt(holdings.get(id)?.balance ?? 0) + amount) });
      return { id };
    };
    const transfers = [...this.#transfers(upTo)].map(({ header, receipt, log, from, to, amount }) => ({
      id: receipt.transactionHash + Buffer.from(Int32Array.of(Number(log.logIndex)).buffer).toString("hex"),
      from: credit(log.address, from, -amount),
      to: credit(log.address, to, amount),
      amount: String(amount),
      block: String(Number(header.number)),
      timestamp: String(Number(header.timestamp)),
      origin: receipt.from,
      reported: withCalls ? String(this.balanceOf(to, Number(header.number))) : null,
    }));
    const byId = (a: { id: string }, b: { id: string }) => (a.id < b.id ? -1 : 1);
    return { holdings: [...holdings.values()].sort(byId), transfers: transfers.sort(byId) };
  }

  *#transfers(upTo = Infinity) {
    for (const { header, receipts } of this.blocks.slice(0, upTo + 1)) {
      for (const receipt of receipts) {
        for (const log of receipt.logs.filter(({ topics }) => topics[0] === TRANSFER)) {
          const [from = "", to = ""] = log.topics.slice(1).map((topic) => `0x${topic.slice(-40)}`);
          yield { header, receipt, log, from, to, amount: BigInt(log.data) };
        }
      }
    }
  }

  #indexChanges() {
    const changes = new Map<string, [number, bigint][]>();
    const add = (account: string, change: [number, bigint]) =>
      changes.get(account)?.push(change) ?? changes.set(account, [change]);
    for (const { header, from, to, amount } of this.#transfers()) {
      add(from, [Number(header.number), -amount]);
      add(to, [Number(header.number), amount]);
    }
    return changes;
  }
}
