import { setTimeout as sleep } from "node:timers/promises";
import { failureKind } from "@sluice/subgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { LIES, lying } from "../../../test/support/provider-lies.ts";
import { ledger, open, serve, signal, sourcesOf } from "./open-chain.ts";

/** Follows a chain as a deployment does: it retries after a failure, and steps back when it has diverged. */
async function catchUp(watch, batches, fake) {
  for (let failures = 0; batches.at(-1)?.last.hash !== fake.head.hash; await sleep(2)) {
    const after = batches.at(-1)?.last ?? null;
    try {
      for await (const step of watch.scan({ after, from: (after?.number ?? 0) + 1, to: null, cursor: null, signal })) {
        if (step.kind === "blocks") batches.push(step);
        else batches.pop();
      }
    } catch (error) {
      if (failureKind(error) !== "transient" || ++failures > 5) throw error;
    }
  }
}

test("whatever lies a provider tells through new blocks and reorgs, a watch gives the chain's logs", async () => {
  const lies = fc.shuffledSubarray(Object.keys(LIES), { minLength: 1, maxLength: 3 });
  const moves = fc.array(fc.record({ depth: fc.nat(8), blocks: fc.integer({ min: 0, max: 25 }) }), {
    minLength: 3,
    maxLength: 5,
  });
  const property = fc.asyncProperty(lies, moves, fc.boolean(), async (names, changes, lean) => {
    const fake = ledger(50);
    const watch = open([(await serve(fake, { intercept: lying(fake, names) })).url]).watch(sourcesOf(), { lean });
    const batches = [];
    for (const { depth, blocks } of changes) {
      (depth % 2 ? fake.reorg(depth) : fake).mine(blocks);
      await catchUp(watch, batches, fake);
      const seen = batches.flatMap((batch) => batch.blocks);
      expect(
        seen.map(({ data }) => [data.block.timestamp, ...data.activity.map(({ transaction }) => transaction.hash)]),
      ).toEqual(
        fake.blocks
          .slice(1)
          .map(({ header, transactions }) => [+header.timestamp, ...transactions.map(({ hash }) => hash)]),
      );
    }
  });
  await fc.assert(property, { seed: 18, numRuns: Number(process.env.RUNS ?? 15), endOnFailure: true });
});
