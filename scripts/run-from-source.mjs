// `node --import ./scripts/run-from-source.mjs` runs the workspaces without a build. Node strips types by itself, but
// knows no decorators, which the API uses.
import { readFileSync } from "node:fs";
import { createRequire, registerHooks } from "node:module";
import { fileURLToPath } from "node:url";

const require = createRequire(import.meta.url);
const api = new URL("../apps/api/src/", import.meta.url).href;

registerHooks({
  resolve: (specifier, context, next) =>
    next(
      specifier,
      specifier.startsWith("@sluice/") ? { conditions: [...context.conditions, "sluice-source"] } : context,
    ),
  load(url, context, next) {
    if (!url.startsWith(api) || !url.endsWith(".ts")) return next(url, context);
    const path = fileURLToPath(url);
    const { code, map, errors } = require("rolldown/utils").transformSync(path, readFileSync(path, "utf8"), {
      sourcemap: true,
    });
    if (errors.length > 0) throw errors[0];
    const sourceMap = Buffer.from(JSON.stringify(map)).toString("base64");
    return {
      format: "module",
      shortCircuit: true,
      source: `${code}\n//# sourceMappingURL=data:application/json;base64,${sourceMap}`,
    };
  },
});
