import type { ConstDirectiveNode, ObjectTypeDefinitionNode } from "graphql";
import { z } from "zod";
import { argumentOf, problem } from "./directives.ts";
import type { FulltextSearch, Schema } from "./schema.ts";

const include = z.object({ entity: z.string(), fields: z.array(z.object({ name: z.string() })) });
const fulltext = z.object({
  name: z.string().regex(/^(?!__)[_A-Za-z]\w*$/, "must be a GraphQL name"),
  language: z.enum("simple da nl en fi fr de hu it no pt ro ru es sv tr".split(" ")),
  algorithm: z.enum(["rank", "proximityRank"]),
  include: z.tuple([include], include),
});

/** Reads the `@fulltext` directives of `type _Schema_`. */
export function readFulltext(schema: Schema, root: ObjectTypeDefinitionNode): FulltextSearch[] {
  if (root.fields?.length) throw problem(root, "type `_Schema_` must have no fields");
  const searches = new Map<string, FulltextSearch>();
  for (const directive of root.directives ?? []) {
    if (directive.name.value !== "fulltext")
      throw problem(directive, "type `_Schema_` takes only @fulltext directives");
    const search = readSearch(schema, directive);
    if (searches.has(search.name)) throw problem(directive, `@fulltext \`${search.name}\` is defined twice`);
    searches.set(search.name, search);
  }
  return [...searches.values()];
}

function readSearch(schema: Schema, directive: ConstDirectiveNode): FulltextSearch {
  const names = Object.keys(fulltext.shape);
  const parsed = fulltext.safeParse(Object.fromEntries(names.map((name) => [name, argumentOf(directive, name)])));
  if (!parsed.success) {
    const causes = parsed.error.issues.map((issue) => `\`${issue.path.join(".")}\`: ${issue.message}`);
    throw problem(directive, `@fulltext ${causes.join("; ")}`);
  }
  const { name, language, algorithm, include } = parsed.data;
  for (const { entity, fields } of include) {
    const type = schema.entities.get(entity);
    if (!type) throw problem(directive, `@fulltext \`${name}\` includes the unknown entity \`${entity}\``);
    for (const wanted of fields) {
      const field = type.stored.find((each) => each.name === wanted.name);
      if (field?.kind !== "scalar" || field.scalar !== "String") {
        throw problem(directive, `@fulltext \`${name}\`: \`${entity}.${wanted.name}\` is not a String field`);
      }
    }
  }
  // Only the first included entity is searched (graph-node: graph/src/schema/fulltext.rs).
  const [{ entity, fields }] = include;
  return { name, language, algorithm, entity, fields: [...new Set(fields.map((field) => field.name))] };
}
