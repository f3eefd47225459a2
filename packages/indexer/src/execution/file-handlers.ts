import type { EntityChange } from "@sluice/store";
import { IndexingError, toHex, type BlockHeader, type FileTemplate } from "@sluice/subgraph";
import { BlockWrites } from "../entities/block-writes.ts";
import { settleWrites } from "../entities/settle-writes.ts";
import type { Creation } from "../triggers/source-registry.ts";
import { BlockFailure, failureOf, isSubgraphsFault } from "./failures.ts";
import { HandlerHost } from "./handler-host.ts";
import type { ArrivedFile } from "./outside.ts";
import { runHandler } from "./run-handler.ts";
import type { Session } from "./session.ts";
import { fileWorld } from "./world.ts";

/** Runs a file's handler in its own region. Its failures are never deterministic, since its block is not. */
export function runFileHandler(
  session: Session,
  header: BlockHeader,
  { source: { template, param, context, region, createdAt }, content }: ArrivedFile,
): { changes: EntityChange[]; created: Creation[] } {
  // Only file templates have sources that wait for content.
  const definition = session.registry.template(template, "") as FileTemplate;
  const source = { definition, address: toHex(Buffer.from(param)), startBlock: createdAt, context, order: 0 };
  const invocation = {
    source,
    handler: definition.handler,
    argument: { kind: "file", content } as const,
    transaction: null,
  };
  const writes = new BlockWrites();
  const world = fileWorld(session.services.outside);
  const host = new HandlerHost({ session, world, header, writes, proof: null, autoIds: null }, source);
  try {
    runHandler(session, header, invocation, host);
    if (host.created.some((creation) => creation.template.kind === "ethereum")) {
      throw new IndexingError(
        "unrecoverable",
        "Attempted to create on-chain data source in offchain data source handler.",
      );
    }
    writes.endHandler(true);
    const nothingStored = { load: () => {}, needsRow: () => false, wasSeen: () => false };
    return { changes: settleWrites(writes, { block: header.number, region, ...nothingStored }), created: host.created };
  } catch (error) {
    if (!isSubgraphsFault(error)) throw error;
    const failure = failureOf(error, header, invocation);
    throw new BlockFailure({ ...failure, message: `file ${param}: ${failure.message}`, deterministic: false });
  }
}
