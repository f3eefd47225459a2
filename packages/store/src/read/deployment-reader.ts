import type { Schema } from "@sluice/subgraph";
import { type Layout, layoutOf } from "../layout.ts";
import { readState } from "../shard/deployment-state.ts";
import type { Shard } from "../shard/shard.ts";
import { inReadTransaction, onReadPool } from "./read-transaction.ts";
import { type ReadLimits, type ReadState, Snapshot, UNSTARTED } from "./snapshot.ts";

/** Reads one deployment for queries. It holds no connection between reads. */
export class DeploymentReader {
  readonly shard: Shard;
  readonly layout: Layout;

  constructor(shard: Shard, namespace: string, schema: Schema) {
    this.shard = shard;
    this.layout = layoutOf(namespace, schema);
  }

  async state({ primary = false } = {}): Promise<ReadState> {
    const on = (pool: Shard["pool"]): Promise<ReadState | null> => readState(pool, this.layout.namespace);
    return (await (primary ? on(this.shard.pool) : onReadPool(this.shard, on))) ?? UNSTARTED;
  }

  /** `read` may be run again, if a replica fails under it. `primary` is for reads that must not lag. */
  snapshot<T>(
    read: (snapshot: Snapshot) => Promise<T>,
    { primary = false, ...options }: ReadLimits & { signal: AbortSignal; primary?: boolean },
  ): Promise<T> {
    const { layout, shard } = this;
    const on = (pool: Shard["pool"]): Promise<T> =>
      inReadTransaction(pool, layout.namespace, options, (client, state) =>
        read(new Snapshot(client, layout, state, options)),
      );
    return primary ? on(shard.pool) : onReadPool(shard, on);
  }
}
