import type { Timings } from "@sluice/platform";
import type { TableSize } from "@sluice/store";
import { isAtLeast, type Schema } from "@sluice/subgraph";
import { z } from "zod";

export const adviceShape = z.object({
  topic: z.enum(["provider", "calls", "handler", "proof", "immutable", "bytesIds", "derivedFrom", "pruning"]),
  finding: z.string(),
  remedy: z.string(),
});

export type Advice = z.output<typeof adviceShape>;

export interface Evidence {
  schema: Schema;
  specVersion: string;
  timings: Timings;
  tables: TableSize[];
  entityCount: number;
  keepsAllHistory: boolean;
}

/** Below these, shares and ratios are noise. */
const ENOUGH_MS = 2000;
const ENOUGH_ROWS = 1000;
const LARGE_SHARE = 0.4;

export function adviceFor(evidence: Evidence): Advice[] {
  return [...timeAdvice(evidence), ...schemaAdvice(evidence)];
}

function* timeAdvice({ timings, specVersion }: Evidence): Generator<Advice> {
  const { providerMs, callsMs, databaseMs, lookAheadMs, proofMs, handlers, calls } = timings;
  const byTime = Object.entries(handlers).sort(([, a], [, b]) => b.ms - a.ms);
  const total = byTime.reduce((sum, [, { ms }]) => sum + ms, providerMs + callsMs + databaseMs + lookAheadMs + proofMs);
  const large = (ms: number): string | null =>
    total >= ENOUGH_MS && ms / total >= LARGE_SHARE ? `${Math.round((100 * ms) / total)}% of the time` : null;
  if (large(callsMs)) {
    yield {
      topic: "calls",
      finding: `${large(callsMs)} goes to ${calls} contract calls.`,
      remedy: "Take the value from an event, or call once and keep the result in an entity.",
    };
  }
  if (large(providerMs)) {
    yield {
      topic: "provider",
      finding: `${large(providerMs)} goes to waiting for the provider.`,
      remedy:
        "Set startBlock to the contract's creation. Prefer events to call handlers and unfiltered block handlers, which need every block.",
    };
  }
  if (large(proofMs) && !isAtLeast(specVersion, "0.0.6")) {
    yield {
      topic: "proof",
      finding: `${large(proofMs)} goes to waiting for the proof of indexing, of which specVersion ${specVersion} selects the legacy kind.`,
      remedy: "Raise specVersion to 0.0.6 or later. The entities stay the same, and the proof is cheaper to compute.",
    };
  }
  const [name, slowest] = byTime[0] ?? [];
  if (slowest && large(slowest.ms) && slowest.ms / slowest.count > 1) {
    yield {
      topic: "handler",
      finding: `${large(slowest.ms)} goes to ${name}, at ${(slowest.ms / slowest.count).toFixed(1)} ms a run.`,
      remedy: "Look in it for loops over lists that grow, and for repeated BigDecimal division.",
    };
  }
}

function* schemaAdvice({ schema, tables, entityCount, keepsAllHistory }: Evidence): Generator<Advice> {
  const large = tables.flatMap((table) => {
    const type = schema.entities.get(table.type);
    return type && table.rows >= ENOUGH_ROWS ? { ...table, entity: type } : [];
  });
  const neverChanged = large.filter(({ entity, replacedShare }) => !entity.immutable && replacedShare === 0);
  if (neverChanged.length > 0) {
    yield {
      topic: "immutable",
      finding: `No sampled row of ${neverChanged.map(({ type }) => type).join(", ")} was ever changed.`,
      remedy:
        "If the mapping saves each only once, declare it @entity(immutable: true): it is then cheaper to store and read.",
    };
  }
  const hexIds = large.filter(({ entity, hexIds }) => entity.idType === "String" && hexIds);
  if (hexIds.length > 0) {
    yield {
      topic: "bytesIds",
      finding: `The ids of ${hexIds.map(({ type }) => type).join(", ")} are hex digits kept as text.`,
      remedy:
        "Declare id: Bytes!, and join parts with concat and concatI32. Ids and references then take half the space.",
    };
  }
  const arrays = [...schema.entities.values()].flatMap(({ name, immutable, stored }) =>
    stored
      .filter(({ list, kind }) => !immutable && list && kind === "reference")
      .map((field) => `${name}.${field.name}`),
  );
  if (arrays.length > 0) {
    yield {
      topic: "derivedFrom",
      finding: `Each save copies the whole list of references in ${arrays.join(", ")}.`,
      remedy: "If the list grows, store the reference on the other entity and declare this field with @derivedFrom.",
    };
  }
  const rows = tables.reduce((sum, table) => sum + (schema.entities.has(table.type) ? table.rows : 0), 0);
  if (keepsAllHistory && rows >= 10 * ENOUGH_ROWS && rows > 2 * entityCount) {
    yield {
      topic: "pruning",
      finding: `${Math.round(100 * (1 - entityCount / rows))}% of the rows are old versions.`,
      remedy: "Unless you query past blocks or graft at one, set indexerHints.prune: auto in the manifest.",
    };
  }
}
