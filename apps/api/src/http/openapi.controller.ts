import { Controller, Get, Inject } from "@nestjs/common";
import { z } from "zod";
import { SESSION_COOKIE } from "./credentials.ts";
import { Endpoint, MAX_IDEMPOTENCY_KEY, takesIdempotencyKey } from "./endpoint.ts";
import { ERROR_STATUS } from "./error-status.ts";
import { RouteTable, type Route } from "./route-table.ts";

const refusal = z.object({ error: z.object({ code: z.enum(Object.keys(ERROR_STATUS)), message: z.string() }) });

@Controller("v1/openapi.json")
export class OpenApiController {
  #document: object | undefined;

  constructor(@Inject(RouteTable) private readonly table: RouteTable) {}

  @Get()
  @Endpoint({ access: "public", summary: "This document" })
  get(): object {
    this.#document ??= describe(this.table.routes.filter(({ path }) => path.startsWith("/v1/")));
    return this.#document;
  }
}

function describe(routes: Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes.toSorted((a, b) => (a.path + a.method < b.path + b.method ? -1 : 1))) {
    const path = route.path.replaceAll(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Sluice", version: "1", description: "`x-access` says who may call an operation." },
    paths,
    components: {
      parameters: {
        IdempotencyKey: {
          name: "Idempotency-Key",
          in: "header",
          description:
            "A random text. For a day, the same request with the same key is answered as before, and not carried out again.",
          schema: { type: "string", maxLength: MAX_IDEMPOTENCY_KEY },
        },
      },
      responses: { Refusal: { description: "A refusal", content: json(refusal, "output") } },
      securitySchemes: {
        session: { type: "apiKey", in: "cookie", name: SESSION_COOKIE },
        token: { type: "http", scheme: "bearer", description: "An access token" },
        deployKey: { type: "http", scheme: "bearer", description: "A deploy key" },
      },
    },
  };
}

function operationOf(route: Route): object {
  const { id, path, summary, access, deployKey, params, query, body, response, status } = route;
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name = ""]) => ({
    name,
    in: "path",
    required: true,
    schema: jsonSchema(params?.shape[name] ?? z.string(), "input"),
  }));
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: "query",
    required: !schema.safeParse(undefined).success,
    schema: jsonSchema(schema, "input"),
  }));
  const inHeader = takesIdempotencyKey(route.method, route) ? [{ $ref: "#/components/parameters/IdempotencyKey" }] : [];
  const schemes = ["public", "protocol"].includes(access) ? [] : ["session", "token"];
  return {
    operationId: id,
    summary,
    tags: [id.split(".")[0]],
    "x-access": access,
    security: [...schemes, ...(deployKey ? ["deployKey"] : [])].map((scheme) => ({ [scheme]: [] })),
    parameters: [...inPath, ...inQuery, ...inHeader],
    requestBody: body && { required: !body.safeParse({}).success, content: json(body, "input") },
    responses: {
      [status ?? 200]: { description: "Done", content: response && json(response, "output") },
      default: { $ref: "#/components/responses/Refusal" },
    },
  };
}

function json(schema: z.ZodType, io: "input" | "output"): object {
  return { "application/json": { schema: jsonSchema(schema, io) } };
}

function jsonSchema(schema: z.ZodType, io: "input" | "output"): object {
  const { $schema, ...described } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ zodSchema, jsonSchema: node }) {
      if (zodSchema._zod.def.type === "date") Object.assign(node, { type: "string", format: "date-time" });
      // These only repeat the format or the type, at length.
      if (node.format) delete node.pattern;
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
    },
  });
  return described;
}
