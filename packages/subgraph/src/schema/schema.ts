import type { ScalarName } from "../values/value.ts";
import type { Expression } from "./parse-expression.ts";

export type IdType = "String" | "Bytes" | "Int8";

export interface Field {
  name: string;
  description?: string;
  /** The named type as the schema writes it: `ID`, a scalar, an enum, an entity or an interface. */
  typeName: string;
  kind: "scalar" | "enum" | "reference";
  /** What one element is stored as: String for `ID` and enums, the target's id type for references. */
  scalar: ScalarName;
  list: boolean;
  nullable: boolean;
  elementsNullable: boolean;
  /** The field of `typeName` that this one is looked up through. A derived field is not stored. */
  derivedFrom?: string;
}

interface ObjectShape {
  name: string;
  description?: string;
  idType: IdType;
  /** In the order of the schema. */
  fields: Field[];
}

export interface EntityType extends ObjectShape {
  kind: "entity";
  /** `id`, then the other fields that are not derived. A Row follows this order. */
  stored: Field[];
  interfaces: string[];
  immutable: boolean;
  skipDuplicates: boolean;
  timeseries: boolean;
}

export interface InterfaceType extends ObjectShape {
  kind: "interface";
  implementers: string[];
}

export type Interval = "hour" | "day";

export interface Aggregate {
  field: string;
  fn: "sum" | "count" | "min" | "max" | "first" | "last";
  /** A source field or an expression over source fields. Absent for `count`. */
  arg?: Expression;
  cumulative: boolean;
}

export interface AggregationType extends ObjectShape {
  kind: "aggregation";
  stored: Field[];
  source: string;
  intervals: Interval[];
  /** Names of the group-by fields. */
  dimensions: string[];
  aggregates: Aggregate[];
}

export interface FulltextSearch {
  name: string;
  /** As the schema writes it: `simple`, `en`, ... */
  language: string;
  algorithm: "rank" | "proximityRank";
  entity: string;
  fields: string[];
}

export interface EnumType {
  name: string;
  description?: string;
  values: string[];
}

/** A validated schema.graphql. Each map keeps the order of the file. */
export interface Schema {
  source: string;
  entities: Map<string, EntityType>;
  interfaces: Map<string, InterfaceType>;
  aggregations: Map<string, AggregationType>;
  enums: Map<string, EnumType>;
  fulltext: FulltextSearch[];
}
