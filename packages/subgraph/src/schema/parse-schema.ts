import { type ConstDirectiveNode, Kind } from "graphql";
import { type Definitions, type ObjectDefinition, readDefinitions } from "./definitions.ts";
import { directiveOf, flagOf, problem } from "./directives.ts";
import { readAggregation } from "./read-aggregation.ts";
import { fieldNode, idTypeOf, implementersOf, readFields, storedFields } from "./read-fields.ts";
import { readFulltext } from "./read-fulltext.ts";
import type { EntityType, Field, InterfaceType, Schema } from "./schema.ts";

/** Parses and validates schema.graphql. Throws InvalidSubgraphError with the line and the cause. */
export function parseSchema(source: string): Schema {
  const definitions = readDefinitions(source);
  const schema: Schema = {
    source,
    entities: new Map(),
    interfaces: new Map(),
    aggregations: new Map(),
    enums: new Map(),
    fulltext: [],
  };
  for (const [name, node] of definitions.enums) {
    const values = [...new Set(node.values?.map((value) => value.name.value))];
    if (values.length === 0) throw problem(node, `enum \`${name}\` has no values`);
    schema.enums.set(name, { name, ...descriptionOf(node), values });
  }
  for (const [name, node] of definitions.objects) {
    const entity = directiveOf(node, "entity");
    if (node.kind === Kind.INTERFACE_TYPE_DEFINITION) {
      const implementers = implementersOf(definitions, name).filter((type) => directiveOf(type, "entity"));
      const names = implementers.map((type) => type.name.value);
      schema.interfaces.set(name, { kind: "interface", ...readShape(definitions, node), implementers: names });
    } else if (entity) {
      schema.entities.set(name, readEntity(definitions, node, entity));
    } else if (!directiveOf(node, "aggregation")) {
      throw problem(node, `type \`${name}\` needs an @entity or @aggregation directive`);
    }
  }
  for (const [name, node] of definitions.objects) {
    const entity = schema.entities.get(name);
    const aggregation = directiveOf(node, "aggregation");
    if (entity) {
      checkInterfaces(schema, entity, node);
    } else if (aggregation && node.kind === Kind.OBJECT_TYPE_DEFINITION) {
      schema.aggregations.set(name, readAggregation(schema, node, aggregation, readShape(definitions, node)));
    }
  }
  // Last, since a field may be derived from an aggregation that is declared after it.
  for (const [name, node] of definitions.objects) {
    const entity = schema.entities.get(name);
    if (entity) for (const field of entity.fields) checkDerived(schema, entity, field, node);
  }
  if (definitions.root) schema.fulltext = readFulltext(schema, definitions.root);
  return schema;
}

function descriptionOf(node: Pick<ObjectDefinition, "description">): { description?: string } {
  return node.description ? { description: node.description.value } : {};
}

function readShape(definitions: Definitions, node: ObjectDefinition): Omit<InterfaceType, "kind" | "implementers"> {
  const idType = idTypeOf(definitions, node);
  return { name: node.name.value, ...descriptionOf(node), idType, fields: readFields(definitions, node) };
}

function readEntity(definitions: Definitions, node: ObjectDefinition, directive: ConstDirectiveNode): EntityType {
  const shape = readShape(definitions, node);
  const timeseries = flagOf(directive, "timeseries") ?? false;
  const immutable = flagOf(directive, "immutable") ?? timeseries;
  const skipDuplicates = flagOf(directive, "skipDuplicates") ?? false;
  if (skipDuplicates && !immutable) throw problem(node, `\`${shape.name}\` must be immutable to use skipDuplicates`);
  if (timeseries) {
    const timestamp = shape.fields.find((field) => field.name === "timestamp");
    if (!immutable) throw problem(node, `timeseries \`${shape.name}\` must be immutable`);
    if (shape.idType !== "Int8") throw problem(node, `timeseries \`${shape.name}\` must have an \`id\` of type Int8`);
    if (timestamp?.scalar !== "Timestamp" || timestamp.list) {
      throw problem(node, `timeseries \`${shape.name}\` must have a \`timestamp\` of type Timestamp`);
    }
  }
  const interfaces = [...new Set(node.interfaces?.map((each) => each.name.value))];
  const stored = storedFields(shape.fields);
  return { kind: "entity", ...shape, stored, interfaces, immutable, skipDuplicates, timeseries };
}

/** A field's type as the schema writes it. */
export function typeText(field: Field): string {
  const inner = field.list ? `[${field.typeName}${field.elementsNullable ? "" : "!"}]` : field.typeName;
  return inner + (field.nullable ? "" : "!");
}

function checkInterfaces(schema: Schema, entity: EntityType, node: ObjectDefinition): void {
  for (const name of entity.interfaces) {
    const contract = schema.interfaces.get(name);
    if (!contract) throw problem(node, `\`${entity.name}\` implements \`${name}\`, which is not a defined interface`);
    const own = new Set(entity.fields.map((field) => `${field.name}: ${typeText(field)}`));
    const missing = contract.fields
      .map((field) => `${field.name}: ${typeText(field)}`)
      .filter((text) => !own.has(text));
    if (missing.length > 0) {
      throw problem(node, `\`${entity.name}\` lacks these fields of its interface \`${name}\`: ${missing.join(", ")}`);
    }
    if (entity.idType !== contract.idType) {
      throw problem(node, `the implementers of \`${name}\` mix ${contract.idType} and ${entity.idType} ids`);
    }
  }
}

function checkDerived(schema: Schema, entity: EntityType, field: Field, node: ObjectDefinition): void {
  if (field.derivedFrom === undefined) return;
  const invalid = (cause: string): Error =>
    problem(fieldNode(node, field.name) ?? node, `@derivedFrom on \`${entity.name}.${field.name}\`: ${cause}`);
  const { entities, interfaces, aggregations } = schema;
  const target = entities.get(field.typeName) ?? interfaces.get(field.typeName) ?? aggregations.get(field.typeName);
  if (!target) throw invalid("the field must be of an entity or interface type");
  const back = target.fields.find((each) => each.name === field.derivedFrom);
  if (!back) throw invalid(`field \`${field.derivedFrom}\` does not exist on type \`${target.name}\``);
  const declaring = entity.interfaces.filter((name) =>
    schema.interfaces.get(name)?.fields.some((each) => each.name === field.name),
  );
  const allowed = [entity.name, ...declaring];
  if (back.name !== "id" && !allowed.includes(back.typeName)) {
    throw invalid(`field \`${target.name}.${back.name}\` must refer to ${allowed.join(" or ")}`);
  }
}
