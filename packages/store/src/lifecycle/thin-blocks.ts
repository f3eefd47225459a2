import { sideTable } from "../layout.ts";
import type { Shard } from "../shard/shard.ts";

const HOUR_MICROS = 3_600_000_000;

/**
 * Forgets the blocks from `from` to `to` in which nothing happened. At the head every block is recorded, which on a
 * fast chain would be gigabytes a year. The first of each hour stays, since it may have closed a roll-up.
 */
export async function thinBlocks({ pool }: Shard, namespace: string, from: number, to: number): Promise<void> {
  const blocks = sideTable(namespace, "blocks");
  await pool.query(
    `delete from ${blocks} where number between $2 and $3 and number in (
       select number from (
         select number, digest, time, lag(time) over (order by number) as earlier from ${blocks} where number between $2 and $3
       ) b where digest is null and time / ${HOUR_MICROS} = earlier / ${HOUR_MICROS}
       except select done_at from ${sideTable(namespace, "sources")} where region > 0
       except select unnest(array[graft_block, head_number]) from sluice.deployments where namespace = $1)`,
    [namespace, from, to],
  );
}
