import type { Chain } from "@sluice/chain";
import { Refusal } from "@sluice/control";
import { within } from "@sluice/platform";
import type { Hex } from "@sluice/subgraph";

const SEARCH_MS = 60_000;

/** The first block at whose end the address has code, by bisection. It needs a provider that keeps old state. */
export async function creationBlock(chain: Chain, address: Hex): Promise<number> {
  const signal = AbortSignal.timeout(SEARCH_MS);
  const hasCode = async (number: number): Promise<boolean> => {
    const block = await chain.header(number);
    const [code] = block ? await chain.read([{ kind: "code", block, address }], signal) : [];
    if (typeof code !== "string") throw code ?? new Error(`block ${number} was not found`);
    return code !== "0x";
  };
  const search = async (): Promise<number | null> => {
    let [low, high] = [0, (await chain.head()).number];
    // The head may be a moment old, and the contract newer.
    if (!(await hasCode(high))) {
      if (!(await chain.header(high + 1))) return null;
      high = Math.max(high + 1, (await chain.head()).number);
      if (!(await hasCode(high))) return null;
    }
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (await hasCode(middle)) high = middle;
      else low = middle + 1;
    }
    return high;
  };
  const found = await within(SEARCH_MS, search()).catch((cause: unknown) => {
    const message = `The provider of ${chain.network} cannot say when the contract was created. Give \`startBlock\`.`;
    throw new Refusal("invalid", message, { cause });
  });
  if (found !== null) return found;
  throw new Refusal(
    "invalid",
    `There is no contract at ${address} on ${chain.network}. If there was one, give \`startBlock\`.`,
  );
}
