import type { EntityChange } from "@sluice/store";
import { IndexingError, toHex, type BlockHeader, type FileTemplate, type Template } from "@sluice/subgraph";
import { BlockWrites } from "../../entities/block-writes.ts";
import { settleWrites } from "../../entities/settle-writes.ts";
import { BlockFailure, failureOf, isSubgraphsFault } from "../../protocol/failures.ts";
import type { ArrivedFile, Requests } from "../../protocol/requests.ts";
import type { Creation } from "../../triggers/source-registry.ts";
import type { HandlerRunner } from "./handler-runner.ts";
import type { Reader } from "./reader.ts";

/** A file's handler sees no entity but its own, and no contract. */
const ISOLATED: Omit<Reader, "ipfs" | "ensName"> = {
  row: () => null,
  willWrite: () => {},
  referring: () => [],
  chainState() {
    throw new IndexingError("unrecoverable", "the handler of a file data source cannot read contracts");
  },
  absentField(name) {
    throw new IndexingError("unrecoverable", `the handler of a file data source cannot read ${name}`);
  },
};

/**
 * Runs a file's handler in a causality region of its own. The block in which a file arrives differs between
 * nodes, so no failure of its handler counts as deterministic.
 */
export function runFileHandler(
  handlers: HandlerRunner,
  { ipfs, ensName }: Pick<Requests, "ipfs" | "ensName">,
  header: BlockHeader,
  template: Template,
  { source: { param, context, region, createdAt }, content }: ArrivedFile,
): { changes: EntityChange[]; created: Creation[] } {
  // Only file templates have sources that wait for content.
  const definition = template as FileTemplate;
  const source = { definition, address: toHex(Buffer.from(param)), startBlock: createdAt, context, order: 0 };
  const invocation = { source, handler: definition.handler, transaction: null };
  const argument = { kind: "file", content } as const;
  const writes = new BlockWrites();
  const reader = { ...ISOLATED, ipfs, ensName };
  try {
    const created = handlers.run({ header, reader, writes, proof: null, autoIds: null }, invocation, argument);
    if (created.some((creation) => creation.template.kind === "ethereum")) {
      throw new IndexingError(
        "unrecoverable",
        "Attempted to create on-chain data source in offchain data source handler.",
      );
    }
    writes.endHandler(true);
    const nothingStored = { load: () => {}, wasSeen: () => false };
    return { changes: settleWrites(writes, { block: header.number, region, ...nothingStored }), created };
  } catch (error) {
    if (!isSubgraphsFault(error)) throw error;
    const failure = failureOf(error, header, invocation);
    throw new BlockFailure({ ...failure, message: `file ${param}: ${failure.message}`, deterministic: false });
  }
}
