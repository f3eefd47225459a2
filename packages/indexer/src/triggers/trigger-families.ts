import type { DataSource, Subgraph } from "@sluice/subgraph";
import { EVM_TRIGGERS } from "./evm-triggers.ts";
import type { TriggerFamily } from "./invocation.ts";
import { NEAR_TRIGGERS } from "./near-triggers.ts";
import { SUBGRAPH_TRIGGERS } from "./subgraph-triggers.ts";

const FAMILIES: Record<DataSource["kind"], TriggerFamily> = {
  ethereum: EVM_TRIGGERS,
  near: NEAR_TRIGGERS,
  subgraph: SUBGRAPH_TRIGGERS,
};

export function familyOf({ manifest }: Subgraph): TriggerFamily {
  return FAMILIES[manifest.dataSources[0]!.kind];
}
