import { signatureHash } from "@sluice/subgraph";
import { addressOf, FakeChain, word } from "../support/fake-chain.ts";
import { bearer } from "../support/product.ts";

// The stored fixtures were made from this chain, so its blocks must never change.
const FACTORY = addressOf(0xfa);
export const SAVED_AT = 600;
export const jarOf = (number) => addressOf(0x1000 + Math.floor(number / 200));

/** Every 200 blocks the factory makes a jar, and every 50 the latest jar gets as many coins as the block's number. */
export function mineTo(chain: FakeChain, head: number) {
  return chain.mineWith(head - chain.head.number, (number) => {
    const event = (address, signature, value) => [
      { logs: [{ address, topics: [signatureHash(signature)], data: `0x${word(value)}` }] },
    ];
    if (number % 200 === 1) return event(FACTORY, "Created(address)", jarOf(number));
    return number % 50 === 25 ? event(jarOf(number), "Filled(uint256)", number) : [];
  });
}

export const settingsFor = (rpc) => ({ ETHEREUM_RPC: `mainnet:${rpc.url}`, GRAPH_LOG_STORE_FILE_RETENTION_DAYS: "0" });

export async function answersOf(client, chain, number) {
  const block = `block: { number: ${number} }`;
  const data = await client.query(
    "jars",
    `{ jars(${block}) { id label coins share fills { amount } }
       found: search(text: "jars", ${block}) { id }
       totals(interval: hour, ${block}) { timestamp sum all }
       _meta { deployment } }`,
  );
  const { hash } = chain.blocks[number].header;
  const query = `{ proofOfIndexing(subgraph: "${data._meta.deployment}", blockNumber: ${number}, blockHash: "${hash}") }`;
  const { body } = await client.request("POST", "/index-node/graphql", { query }, bearer(client.apiKey));
  return { ...data, found: data.found.map(({ id }) => id).sort(), ...body.data };
}
