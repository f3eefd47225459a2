import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { causeOf, StartError } from "@sluice/platform";

export interface Address {
  HOST: string;
  PORT: number;
  /** What changes the port. */
  setting?: string;
}

/** Runs `listen`, and puts its failure in words. */
export async function listening(
  { HOST: host, PORT: port, setting = "PORT" }: Address,
  listen: () => Promise<unknown>,
): Promise<void> {
  try {
    await listen();
  } catch (error) {
    const reasons: Record<string, string> = {
      EADDRINUSE: `Port ${port} on ${host} is taken. Stop what uses it, or choose another with ${setting}.`,
      EACCES: `Port ${port} needs more rights than this user has. Choose one above 1023 with ${setting}.`,
    };
    const reason = reasons[(error as NodeJS.ErrnoException).code ?? ""];
    throw new StartError(reason ?? `Cannot listen on ${host}: ${causeOf(error)}. Check HOST.`);
  }
}

/** Fails as listening would, before anything slow is started. With port 0, it finds a free one. */
export async function probePort(wanted: Address): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  await listening(wanted, () => once(server.listen(wanted.PORT, wanted.HOST), "listening"));
  const address = server.address() as AddressInfo;
  await once(server.close(), "close");
  return address.port;
}

export function freePort(): Promise<number> {
  return probePort({ HOST: "127.0.0.1", PORT: 0 });
}
