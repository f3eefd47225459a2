import type { SubgraphCache } from "@sluice/platform";
import { buildApi, type SubgraphApi } from "@sluice/query";
import { ChangeReader, namespaceOf, type Cell, type RowChange, type RowSet, type Shards } from "@sluice/store";
import type { Field } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { planFilter } from "./explain-filter.ts";
import { checkTemplate } from "./notices.ts";
import type { RuleSources, WatchedDeployment } from "./rule-sources.ts";
import { RuleError, type Condition } from "./shapes.ts";

const NUMERIC = ["Int", "Int8", "BigInt", "BigDecimal"];

/** The rows that a condition names, in the subgraph's current deployment. */
export interface WatchedRows {
  subgraph: string;
  deployment: WatchedDeployment;
  reader: ChangeReader;
  rows: RowSet;
}

interface RowsNamed {
  subgraph: string;
  entity: string;
  where: unknown;
}

/** Finds what conditions name, within one tenant. */
export class RowFinder {
  readonly #sources: RuleSources;
  readonly #shards: Shards;
  readonly #apis: LRUCache<string, SubgraphApi>;

  constructor(sources: RuleSources, shards: Shards, subgraphs: SubgraphCache) {
    this.#sources = sources;
    this.#shards = shards;
    this.#apis = new LRUCache({
      max: 50,
      fetchMethod: async (hash) => buildApi((await subgraphs.get(hash)).schema),
      ignoreFetchAbort: true,
    });
  }

  async deploymentOf(tenantId: string, name: string): Promise<WatchedDeployment> {
    const deployment = await this.#sources.currentDeployment(tenantId, name);
    if (!deployment) throw new RuleError(`Nothing is deployed as ${name}`);
    return deployment;
  }

  /** `path` is the place of `named` in its condition, such as `counterpart.`, for error messages. */
  async find(tenantId: string, named: RowsNamed, path = ""): Promise<WatchedRows> {
    return this.within(await this.deploymentOf(tenantId, named.subgraph), named, path);
  }

  async within(deployment: WatchedDeployment, { subgraph, entity, where }: RowsNamed, path = ""): Promise<WatchedRows> {
    const api = await this.#apis.forceFetch(deployment.hash);
    const { schema } = api.entities;
    if (!schema.entities.has(entity) && !schema.interfaces.get(entity)?.implementers.length) {
      throw new RuleError(`${subgraph} has no entity type ${entity}. It has ${[...schema.entities.keys()].join(", ")}`);
    }
    const reader = new ChangeReader(this.#shards.get(deployment.shard), namespaceOf(deployment.id), schema);
    return { subgraph, deployment, reader, rows: planFilter(api, entity, where, `${path}where`) };
  }

  /** Throws a RuleError unless the condition and the template fit the schemas that they name. */
  async check(tenantId: string, condition: Condition, template: string | null): Promise<void> {
    if (condition.kind === "health") await this.deploymentOf(tenantId, condition.subgraph);
    const watched = "entity" in condition ? await this.find(tenantId, condition) : null;
    if (watched && condition.kind === "window" && condition.sum) {
      const { scalar, kind } = singleField(watched, condition.sum);
      if (!NUMERIC.includes(scalar) || kind !== "scalar") throw new RuleError(`sum: ${condition.sum} is not a number`);
    }
    if (watched && condition.kind === "unmatched") {
      const own = singleField(watched, condition.key).scalar;
      const other = singleField(
        await this.find(tenantId, condition.counterpart, "counterpart."),
        condition.counterpart.key,
      ).scalar;
      if (own !== other) throw new RuleError(`key: one is of type ${own} and the other of type ${other}`);
    }
    const fields = watched?.rows.type.fields.filter(({ derivedFrom }) => !derivedFrom).map(({ name }) => name);
    if (template !== null) checkTemplate(template, condition.kind, fields ?? []);
  }
}

function singleField({ rows: { type } }: WatchedRows, name: string): Field {
  const single = type.fields.filter(({ list, derivedFrom }) => !list && !derivedFrom);
  const field = single.find((other) => other.name === name);
  if (!field)
    throw new RuleError(
      `${type.name} has no stored single field ${name}. It has ${single.map((each) => each.name).join(", ")}`,
    );
  return field;
}

/** A change as webhooks and templates see it. */
export function describeChange(
  { subgraph, deployment }: WatchedRows,
  { block, type, operation, fields }: RowChange,
): ChangeValues {
  return {
    subgraph,
    network: deployment.network,
    deployment: deployment.hash,
    block: { number: block.number, hash: block.hash, timestamp: Math.floor(block.time / 1e6) },
    entityType: type,
    operation,
    entity: fields,
  };
}

export type ChangeValues = Record<string, unknown> & { entity: Record<string, Cell> };
