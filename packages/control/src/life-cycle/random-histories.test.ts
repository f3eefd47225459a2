import * as fc from "fast-check";
import { expect, it } from "vitest";
import { Tenant } from "../../test/tenant.ts";
import { Refusal } from "../refusal.ts";

const name = fc.constantFrom("production", "staging");
const hash = fc.constantFrom("A", "B", "C", "far");
const version = fc.constantFrom("v1", "v2", "v3", "A", "B", "beta");
const when = fc.constantFrom("synced", "synced", "now");
const maybe = (value) => fc.option(value, { nil: undefined, freq: 2 });
const event = (weight, kinds, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constantFrom(...kinds), ...fields }, { noNullPrototype: true }),
});

const events = fc.array(
  fc.oneof(
    event(6, ["deploy"], { name, hash, switch: maybe(when), historyBlocks: maybe(fc.constantFrom(1, 50, 900)) }),
    event(3, ["promote", "rollBack"], { name, version, switch: when }),
    event(1, ["tag", "tag", "archive", "untag", "remove"], { name, version, tag: fc.constant("beta") }),
    event(2, ["pause", "resume", "rewind", "drop"], { hash, unusedBy: fc.constant(Infinity) }),
    event(8, ["index"], { hash, short: fc.constantFrom(0, 0, 0, 3, 40) }),
    event(2, ["fail", "skipError"], { hash }),
    event(2, ["mine", "reorg"], { blocks: fc.integer({ min: 1, max: 15 }) }),
    event(6, ["switchIfReady"], { name }),
  ),
  { minLength: 20, maxLength: 60, size: "max" },
);

/** A chain, and workers that index it: the truth against which the rule is checked. */
class Installation {
  tenant = new Tenant();
  chainHead = 100;
  /** By hash. */
  tables = new Map();

  canAnswerAtHead(hash) {
    const tables = this.tables.get(hash);
    const rewinding = this.tenant.deployment(hash).openOperation === "rewind";
    return tables?.head === this.chainHead && tables.failedAt === null && tables.skippedAt === null && !rewinding;
  }

  play(step) {
    const deployment = this.tenant.deployment(step.hash);
    if (["index", "fail", "skipError"].includes(step.kind)) {
      if (deployment) this.#work(deployment, step);
    } else if (step.kind === "mine") this.chainHead += step.blocks;
    else if (step.kind === "reorg") this.#reorg(step.blocks);
    else this.#command(step);
  }

  #command(step) {
    this.tenant.facts = new Map(
      [...this.tables].map(([hash, { failedAt, skippedAt, ...tables }]) => [
        hash,
        {
          ...tables,
          chainHead: this.chainHead,
          recentChainHead: null,
          finished: false,
          failed: failedAt !== null,
          skippedErrors: skippedAt !== null,
        },
      ]),
    );
    try {
      const { kind, name, hash, ...options } = step;
      if (kind === "deploy") this.tenant.deploy(name, hash, options);
      else this.tenant.run(step);
      if (kind === "drop") this.tables.delete(hash);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }

  #work(deployment, { kind, hash, short = 2 }) {
    const startBlock = hash === "far" ? 10_000 : 0;
    const tables = this.tables.get(hash) ?? {
      head: null,
      startBlock,
      reachedHead: false,
      failedAt: null,
      skippedAt: null,
    };
    this.tables.set(hash, tables);
    if (deployment.openOperation === "rewind") {
      deployment.openOperation = null;
      Object.assign(tables, { head: null, failedAt: null, skippedAt: null });
      return;
    }
    if (deployment.paused || deployment.unusedSince !== null || tables.failedAt !== null) return;
    if (startBlock <= this.chainHead) tables.head = Math.max(tables.head ?? 0, this.chainHead - short);
    // As a worker does, it counts a deployment as synced within 10 blocks, and one with nothing to index.
    if (short <= 10) deployment.synced = true;
    if (tables.head === null) return;
    tables.reachedHead ||= short <= 10;
    if (kind === "fail") tables.failedAt = tables.head;
    if (kind === "skipError") tables.skippedAt ??= tables.head;
  }

  #reorg(depth) {
    const fork = this.chainHead - depth;
    this.chainHead++;
    for (const tables of this.tables.values()) {
      if (tables.head > fork) tables.head = fork;
      if (tables.failedAt > fork) tables.failedAt = null;
      if (tables.skippedAt > fork) tables.skippedAt = null;
    }
  }
}

const currentOf = ({ versions, current }) => versions.find(({ id }) => id === current);

it("never moves a synced name to a version that cannot answer, nor changes one name through another", async () => {
  const seen = { checkedSwitches: 0, heldBack: 0, rollBacks: 0, sharedHistories: 0 };
  const property = fc.property(events, (steps) => {
    const installation = new Installation();
    const { tenant } = installation;
    const served = new Set();
    for (const step of steps) {
      const before = structuredClone(tenant.state);
      installation.play(step);

      for (const earlier of before.subgraphs) {
        const later = tenant.state.subgraphs.find(({ name }) => name === earlier.name);
        if (step.name !== earlier.name && step.kind !== "drop") expect(later).toEqual(earlier);
        const [from, to] = [currentOf(earlier), later && currentOf(later)];
        if (!from || !later) continue;
        expect(to.archived).toBe(false);
        const wasSynced =
          before.deployments.find(({ hash }) => hash === from.hash).synced ||
          installation.tables.get(from.hash)?.reachedHead;
        if (wasSynced && to.hash !== from.hash && step.switch !== "now") {
          expect(installation.canAnswerAtHead(to.hash)).toBe(true);
          seen.checkedSwitches++;
        }
        if (step.kind === "rollBack" && to.id !== from.id) {
          expect([served.has(to.id), installation.tables.get(to.hash)?.failedAt ?? null]).toEqual([true, null]);
          seen.rollBacks++;
        }
        // The rule must not be kept by never switching.
        const pending = later.versions.find(({ id }) => id === later.pending);
        if (step.kind === "switchIfReady" && step.name === later.name && pending) {
          const { synced, paused } = tenant.deployment(pending.hash);
          expect(installation.canAnswerAtHead(pending.hash) && synced && !paused).toBe(false);
          if (synced) seen.heldBack++;
        }
      }

      for (const { name, versions, current, pending, tags } of tenant.state.subgraphs) {
        served.add(current);
        for (const { id, hash, historyBlocks } of versions.filter(({ archived }) => !archived)) {
          const deployment = tenant.deployment(hash);
          expect(deployment.historyBlocks ?? Infinity, name).toBeGreaterThanOrEqual(historyBlocks ?? Infinity);
          if (deployment.historyBlocks !== historyBlocks) seen.sharedHistories++;
          if ([current, pending, ...tags.values()].includes(id)) expect(deployment.unusedSince).toBeNull();
        }
      }
    }
  });
  await fc.assert(property, { seed: 20, numRuns: 500 });
  for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThan(20);
});
