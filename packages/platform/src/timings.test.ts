import { expect, test } from "vitest";
import { storedTimings, sumTimings } from "./timings.ts";

test("timings that 1.0.0 stored are kept, and later ones add to them", () => {
  const handlers = { "Token.handleTransfer": { count: 2, ms: 3 } };
  const stored = {
    providerMs: 1,
    callsMs: 2,
    databaseMs: 3,
    lookAheadMs: 4,
    handlers,
    blocks: 5,
    triggers: 2,
    calls: 6,
  };
  const later = { ...sumTimings(), providerMs: 10, proofMs: 7, copyingMs: 1 };
  expect(sumTimings(storedTimings(stored), later)).toMatchObject({
    ...stored,
    providerMs: 11,
    proofMs: 7,
    copyingMs: 1,
    arithmeticMs: 0,
  });
});
