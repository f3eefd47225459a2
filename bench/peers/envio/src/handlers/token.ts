import { createEffect, indexer, S } from "envio";
import { createPublicClient, erc20Abi, http, type Hex } from "viem";

const client = createPublicClient({ transport: http(process.env.ENVIO_RPC_URL, { batch: true }) });

const balanceOf = createEffect(
  {
    name: "balanceOf",
    input: { token: S.string, account: S.string, block: S.number },
    output: S.bigint,
    rateLimit: false,
  },
  ({ input }) =>
    client.readContract({
      abi: erc20Abi,
      address: input.token as Hex,
      functionName: "balanceOf",
      args: [input.account as Hex],
      blockNumber: BigInt(input.block),
    }),
);

indexer.onEvent({ contract: "Token", event: "Transfer" }, async ({ event, context }) => {
  const token = event.srcAddress;
  const credit = async (account: string, amount: bigint) => {
    const id = token + account.slice(2);
    const before = await context.Holding.get(id);
    context.Holding.set({ id, token, account, balance: (before?.balance ?? 0n) + amount });
    return id;
  };
  const { from, to, value } = event.params;
  context.Transfer.set({
    id: `${event.transaction.hash}-${event.logIndex}`,
    from: await credit(from, -value),
    to: await credit(to, value),
    amount: value,
    block: BigInt(event.block.number),
    timestamp: BigInt(event.block.timestamp),
    origin: process.env.ENVIO_SENDER_FIELD === "transactionIndex" ? token : event.transaction.from!,
    reported: process.env.WITH_CALLS
      ? await context.effect(balanceOf, { token, account: to, block: event.block.number })
      : undefined,
  });
});
