import { IndexingError, type DataSource, type Subgraph } from "@sluice/subgraph";
import { EVM_TRIGGERS } from "./evm-triggers.ts";
import type { TriggerFamily } from "./invocation.ts";
import { SUBGRAPH_TRIGGERS } from "./subgraph-triggers.ts";

const FAMILIES: Partial<Record<DataSource["kind"], TriggerFamily>> = {
  ethereum: EVM_TRIGGERS,
  subgraph: SUBGRAPH_TRIGGERS,
};

export function familyOf({ manifest }: Subgraph): TriggerFamily {
  const { kind } = manifest.dataSources[0]!;
  const family = FAMILIES[kind];
  if (!family) throw new IndexingError("unrecoverable", `data sources of kind ${kind} cannot be indexed`);
  return family;
}
