// examples/near-nft over a folder of made-up blocks in Lake's format.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { nearBlock, nep171, writeLakeBlocks } from "../../../test/support/near-blocks.ts";
import { buildSubgraph } from "../../../test/support/subgraph.ts";
import type { Bench, Figure } from "../harness/bench.ts";
import { startSluice } from "../harness/sluice.ts";

const START = 61_321_189;
const BLOCKS = 1000;
const TRANSFERS_PER_BLOCK = 10;
const OTHER_RECEIPTS_PER_BLOCK = 30;
const TOKENS = 200;

export async function run(bench: Bench): Promise<Figure[]> {
  const folder = mkdtempSync(join(tmpdir(), "sluice-bench-"));
  bench.defer(() => rmSync(folder, { recursive: true, force: true }));
  const owners = new Map<string, string>();
  for (let offset = 0; offset < BLOCKS; offset++) {
    const transfers = Array.from({ length: TRANSFERS_PER_BLOCK }, (_, index) => {
      const id = String((offset * TRANSFERS_PER_BLOCK + index) % TOKENS);
      const data = {
        old_owner_id: owners.get(id) ?? "first.near",
        new_owner_id: `owner${offset}.near`,
        token_ids: [id],
      };
      owners.set(id, data.new_owner_id);
      return { to: "x.paras.near", logs: [nep171("nft_transfer", data)] };
    });
    const others = Array.from({ length: OTHER_RECEIPTS_PER_BLOCK }, () => ({ to: "other.near" }));
    writeLakeBlocks(folder, [nearBlock(START + offset, [...transfers, ...others])]);
  }

  const built = await buildSubgraph(join(import.meta.dirname, "../../../examples/near-nft"));
  const { host } = await startSluice(bench, { NEAR_BLOCKS: `near-mainnet:${pathToFileURL(folder)}` });
  await host.deploy(built, "nft");
  const started = performance.now();
  const seconds = ((await host.reach("nft", START + BLOCKS - 1)) - started) / 1000;

  const tokens = await Array.fromAsync(host.all("nft", "tokens", "id owner { id }"));
  assert.deepEqual(
    new Map(tokens.map(({ id, owner }) => [id, owner])),
    new Map([...owners].map(([id, owner]) => [id, { id: owner }])),
  );
  assert.equal((await Array.fromAsync(host.all("nft", "activities", "id"))).length, BLOCKS * TRANSFERS_PER_BLOCK);
  return [
    { measure: "sync", subject: "Sluice", value: BLOCKS / seconds, unit: "blocks/s" },
    { measure: "sync", subject: "Sluice", value: (BLOCKS * TRANSFERS_PER_BLOCK) / seconds, unit: "receipts handled/s" },
  ];
}
