import { Refusal } from "@sluice/control";
import { isLoopback, publicUrlOf, type Settings } from "@sluice/platform";
import { verifyMessage, type Hex } from "viem";
import { parseSiweMessage, validateSiweMessage } from "viem/siwe";

/** Checks a Sign-In with Ethereum message, but for its nonce, which the caller spends. */
export async function verifyWalletSignature(
  settings: Settings,
  message: string,
  signature: Hex,
): Promise<{ wallet: string; nonce: string }> {
  const parsed = parseSiweMessage(message);
  const { address, domain, nonce, version } = parsed;
  if (!address || !domain || !nonce || version !== "1")
    throw new Refusal("invalid", "The message is not in the form of EIP-4361");
  if (!isOurDomain(settings, domain)) {
    throw new Refusal(
      "unauthenticated",
      `The message is for ${domain}, but this is ${new URL(publicUrlOf(settings)).host}`,
    );
  }
  if (!validateSiweMessage({ message: parsed })) {
    throw new Refusal("unauthenticated", "The message has expired or is not valid yet");
  }
  if (!(await verifyMessage({ address, message, signature }).catch(() => false))) {
    throw new Refusal("unauthenticated", `The signature is not that of ${address}`);
  }
  return { wallet: address.toLowerCase(), nonce };
}

/** The settings decide, not the Host header: a phishing site that relays the request chooses that. */
function isOurDomain(settings: Settings, domain: string): boolean {
  const ours = new URL(publicUrlOf(settings));
  const theirs = URL.parse(`${ours.protocol}//${domain}`);
  if (!theirs || theirs.port !== ours.port) return false;
  return theirs.hostname === ours.hostname || (isLoopback(theirs.hostname) && isLoopback(ours.hostname));
}
