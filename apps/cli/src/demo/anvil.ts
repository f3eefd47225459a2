import { createRequire } from "node:module";
import { join } from "node:path";
import { StartError } from "@sluice/platform";
import { createTestClient, http, publicActions, walletActions } from "viem";
import type { Client, HttpTransport, PublicActions, TestActions, WalletActions } from "viem";
import { spawnOwned } from "../local/owned-process.ts";
import { freePort } from "../local/ports.ts";

export type AnvilClient = Client<HttpTransport, undefined, undefined> &
  TestActions &
  PublicActions &
  WalletActions<undefined, undefined>;

export interface Anvil {
  url: string;
  client: AnvilClient;
  stop(): Promise<void>;
}

/** Starts a development chain on a free loopback port. It mines a block for each transaction. */
export async function startAnvil(args: string[] = []): Promise<Anvil> {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const anvil = spawnOwned(anvilProgram(), ["--host=127.0.0.1", `--port=${port}`, "--quiet", ...args]);
  const client = createTestClient({
    mode: "anvil",
    transport: http(url, { retryCount: 0 }),
    pollingInterval: 50,
    cacheTime: 0,
  })
    .extend(publicActions)
    .extend(walletActions);
  if (!(await anvil.until(() => client.getChainId().then(Boolean)))) {
    throw new StartError(`The demo chain did not start: ${anvil.output().split("\n")[0]}. Set ETHEREUM_RPC instead.`);
  }
  return { url, client, stop: anvil.stop };
}

function anvilProgram(): string {
  const system = `${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  try {
    return join(createRequire(import.meta.url).resolve(`@foundry-rs/anvil-${system}/package.json`), "../bin/anvil");
  } catch {
    throw new StartError(`No demo chain is installed for ${system}. Set ETHEREUM_RPC to a provider of your own.`);
  }
}
