import type { BlockHeader } from "@sluice/subgraph";
import type { Invocation } from "../triggers/invocation.ts";
import type { HandlerHost } from "./handler-host.ts";
import type { Session } from "./session.ts";
import { INTERRUPT } from "./world.ts";

/** Runs a handler for real and journals its lines and time, unless it is interrupted and so will run again. */
export function runHandler(
  { services, journal }: Session,
  header: BlockHeader,
  { source, handler, argument, transaction }: Omit<Invocation, "declared" | "endsTrigger">,
  host: HandlerHost,
): void {
  const { name: dataSource, mapping } = source.definition;
  const started = performance.now() - services.waitedMs();
  let interrupted = false;
  try {
    services.invoke(mapping, handler, argument, host);
  } catch (error) {
    interrupted = error === INTERRUPT;
    throw error;
  } finally {
    if (!interrupted) {
      journal.timeHandler(dataSource, handler, performance.now() - services.waitedMs() - started);
      for (const line of host.logs) {
        journal.log({ ...line, block: header.number, dataSource, handler, transaction: transaction ?? undefined });
      }
    }
  }
}
