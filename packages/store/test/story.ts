import { type EntityType, packRow, parseSchema } from "@sluice/subgraph";
import { ChangeSet, type Commit, Shard } from "../src/index.ts";
import { freshDatabase } from "../../../test/support/database.ts";

const MINUTE = 60_000_000;
let deployments = 0;

export async function openShard(name = "primary") {
  const shard = new Shard({ name, url: await freshDatabase() });
  await shard.migrate();
  return shard;
}

/** Blocks are twenty minutes apart. */
export function block(number: number) {
  const hash = (n) => `0x${(n + 1).toString(16).padStart(64, "0")}` as const;
  return {
    number,
    hash: hash(number),
    parentHash: hash(number - 1),
    time: number * 20 * MINUTE,
    digest: Uint8Array.of(number),
  };
}

/** Writes by block number. Each is a type and its fields, or a type and the id to remove. */
type Blocks = Record<number, [string, Record<string, unknown> | string][]>;

export async function deploy(shard: Shard, source: string, options = {}) {
  const schema = parseSchema(source);
  const namespace = `test_${++deployments}`;
  await shard.create(namespace, schema, options);
  const commitOf = (blocks: Blocks, rest: Partial<Commit> = {}): Commit => {
    const changes = new ChangeSet(schema);
    for (const [number, writes] of Object.entries(blocks)) {
      for (const [sequence, [type, data]] of writes.entries()) {
        const { stored } = schema.entities.get(type) as EntityType;
        const row =
          typeof data === "string"
            ? null
            : packRow(
                stored,
                stored.map((field) => data[field.name] as never),
              );
        const id = typeof data === "string" ? data : String(data.id);
        changes.add({ type, id, region: 0, block: Number(number), sequence, row, replaces: true });
      }
    }
    const empty = { cursor: null, dataSources: [], finishedFiles: [], failures: [], synced: false };
    return { ...empty, blocks: Object.keys(blocks).map(Number).map(block), changes: changes.encode(), ...rest };
  };
  /** The rows of a table as text, as they were at a block. */
  const rowsAt = async (table: string, at = 2 ** 30, from = shard) => {
    const { rows } = await from.pool.query(
      `select to_jsonb(t) - array['from$', 'to$', 'seq$', 'region$'] as row from ${namespace}."${table}" t
        where "from$" <= $1 and coalesce((to_jsonb(t) ->> 'to$')::int > $1, true) order by id`,
      [at],
    );
    return rows.map(({ row }) => row);
  };
  return { schema, namespace, commitOf, rowsAt };
}

export async function claimed(shard: Shard, source: string, options = {}) {
  const deployment = await deploy(shard, source);
  const writer = await shard.claim(deployment.namespace, deployment.schema, options);
  const commit = (blocks: Blocks, rest: Partial<Commit> = {}) => writer.commit(deployment.commitOf(blocks, rest));
  return { ...deployment, writer, commit };
}
