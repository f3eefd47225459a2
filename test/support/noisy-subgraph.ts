import { join } from "node:path";
import { addressOf, word } from "./fake-chain.ts";
import { buildSubgraph, readSubgraphFolder } from "./subgraph.ts";

const TOKEN = "0x5fbdb2315678afecb367f032d93f642f64180aa3";
const TRANSFER = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";

const SCHEMA = `"One transfer of the token."
type Payment @entity(immutable: false) {
  id: ID!
  "In the token's smallest unit."
  value: BigInt!
  payer: Payer!
}

type Payer @entity(immutable: false) {
  id: Bytes!
  payments: [Payment!]! @derivedFrom(field: "payer")
}
`;

const MAPPING = `import { BigInt, log } from "@graphprotocol/graph-ts";
import { Transfer } from "../generated/Token/ERC20";
import { Payer, Payment } from "../generated/schema";

export function handleTransfer(event: Transfer): void {
  const value = event.params.value;
  if (value < BigInt.fromI32(100)) log.warning("<b>Small</b> payment of {}", [value.toString()]);
  assert(value != BigInt.fromI32(13), "unlucky payment");
  new Payer(event.params.from).save();
  const payment = new Payment(event.transaction.hash.toHex() + "-" + event.logIndex.toString());
  payment.value = value;
  payment.payer = event.params.from;
  payment.save();
}
`;

/** The line of src/mapping.ts that aborts. */
export const ABORT_LINE = 8;

/** A subgraph on the network `demo` that warns of a payment below 100, and aborts on one of 13. */
export function buildNoisySubgraph() {
  const erc20 = readSubgraphFolder(join(import.meta.dirname, "../../examples/erc20"));
  return buildSubgraph({ ...erc20, "schema.graphql": SCHEMA, "src/mapping.ts": MAPPING });
}

/** A transaction for a FakeChain. */
export const payments = (...values) => ({
  logs: values.map((value) => ({
    address: TOKEN,
    topics: [TRANSFER, `0x${word(addressOf(1))}`, `0x${word(addressOf(2))}`],
    data: `0x${word(value)}`,
  })),
});
