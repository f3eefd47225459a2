import { Divider } from "@mantine/core";
import { Wallet } from "lucide-react";
import { useState, type ReactNode } from "react";
import { answerOf, http } from "../api/client.ts";
import { useAction } from "../api/use-action.ts";
import { enter } from "../session/enter.ts";
import { BusyButton } from "../ui/form.tsx";
import { Problem } from "../ui/loaded.tsx";

declare global {
  interface Window {
    /** EIP-1193. */
    ethereum?: { request<T>(call: { method: string; params?: unknown[] }): Promise<T> };
  }
}

async function signIn(ticket: string | undefined): Promise<void> {
  const wallet = window.ethereum;
  if (!wallet) throw new Error("This browser has no Ethereum wallet. Install one, or use a password.");
  const [address] = await wallet.request<`0x${string}`[]>({ method: "eth_requestAccounts" });
  if (!address) throw new Error("The wallet shared no account.");
  const { createSiweMessage } = await import("viem/siwe");
  const message = createSiweMessage({
    address,
    chainId: Number(await wallet.request({ method: "eth_chainId" })),
    domain: location.host,
    uri: location.origin,
    nonce: (await answerOf(http.POST("/v1/auth/nonce"))).nonce,
    statement: "Sign in to Sluice.",
    version: "1",
  });
  const hex = Array.from(new TextEncoder().encode(message), (byte) => byte.toString(16).padStart(2, "0")).join("");
  const signature = await wallet.request<string>({ method: "personal_sign", params: [`0x${hex}`, address] });
  const { tenant } = await answerOf(http.POST("/v1/auth/wallet", { body: { message, signature, ticket } }));
  await enter(ticket ? tenant : null);
}

export function WalletButton({ ticket }: { ticket?: string }): ReactNode {
  const [problem, setProblem] = useState<unknown>(null);
  const action = useAction(() => signIn(ticket), { onError: setProblem });
  const start = (): void => {
    setProblem(null);
    action.start();
  };
  return (
    <>
      <Divider label="or" />
      <BusyButton variant="default" leftSection={<Wallet size={16} />} busy={action.busy} onClick={start}>
        Continue with a wallet
      </BusyButton>
      {problem !== null && <Problem error={problem} />}
    </>
  );
}
