import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** The workspaces that each domain package may import. See docs/architecture.md. */
const DOMAIN_IMPORTS = {
  subgraph: [],
  retry: [],
  postgres: [],
  chain: ["subgraph", "retry", "postgres"],
  files: ["subgraph", "retry", "postgres"],
  runtime: ["subgraph"],
  store: ["subgraph", "retry", "postgres"],
  indexer: ["subgraph", "retry", "chain", "files", "runtime", "store"],
  query: ["subgraph", "store"],
  logstore: ["retry"],
};

const TESTS = ["**/*.test.ts", "**/test/**"];

const publicSurfaceOnly = {
  regex: "^@sluice/[^/]+/(?!threads$)|^(\\.\\./)+(apps|packages)/",
  message: "Import a workspace by its name: index.ts and threads.ts are its whole public surface.",
};
const noPrisma = {
  group: ["@sluice/prisma", "@prisma/*", "prisma"],
  message: "Only packages/control reads and writes the control database. Use one of its services.",
};
const noApps = {
  group: ["@sluice/api", "@sluice/worker", "@sluice/cli", "@sluice/dashboard"],
  message: "Apps use packages, never the reverse.",
};
const forbid = (...patterns) => ["error", { patterns: [publicSurfaceOnly, ...patterns] }];
const restrictImports = (...patterns) => forbid(noPrisma, ...patterns);

const domainPackage = ([name, allowed]) => ({
  files: [`packages/${name}/src/**`],
  ignores: TESTS,
  rules: {
    "no-restricted-imports": restrictImports(
      {
        group: ["@sluice/*", ...allowed.map((other) => `!@sluice/${other}`)],
        message: `${name} may import only: ${allowed.join(", ") || "no workspace"}.`,
      },
      { group: ["@nestjs/*", "bullmq"], message: "Domain packages know nothing of the platform." },
    ),
    "no-restricted-properties": ["error", { object: "process", property: "env", message: "Take it as an option." }],
  },
});

export default defineConfig(
  globalIgnores(["**/{dist,build,generated,target,.next,.sluice}/", "**/next-env.d.ts"]),
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["{apps,packages}/*/src/**/*.{ts,tsx}", "{prisma,bench}/src/**/*.ts"],
    ignores: TESTS,
    // One program for all workspaces: one each would check the shared sources many times, and run out of memory.
    languageOptions: {
      parserOptions: {
        project: ["tsconfig.json", "apps/dashboard/tsconfig.json"],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: {
      "no-restricted-imports": restrictImports(),
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-floating-promises": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: ":not(ExpressionStatement, ForStatement, SequenceExpression) > AssignmentExpression",
          message: "Give the assignment a statement of its own.",
        },
      ],
    },
  },
  Object.entries(DOMAIN_IMPORTS).map(domainPackage),
  {
    files: ["packages/{platform,notify}/src/**"],
    ignores: TESTS,
    rules: {
      "no-restricted-imports": restrictImports(noApps, {
        group: ["@sluice/control"],
        message: "packages/control uses this package, never the reverse.",
      }),
    },
  },
  {
    files: ["packages/control/src/**", "prisma/src/**"],
    ignores: TESTS,
    rules: {
      "no-restricted-imports": forbid(noApps, {
        group: ["@nestjs/*", "fastify"],
        message: "HTTP belongs in apps/api.",
      }),
    },
  },
  {
    files: ["**/*.test.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: "ExpressionStatement > CallExpression[callee.object.name='fc'][callee.property.name='assert']",
          message: "Await it: fast-check gives a promise even for a synchronous property, so the test would pass.",
        },
      ],
    },
  },
  {
    // AssemblyScript: `==` calls an overloaded operator, and BigInt names a graph-ts class.
    files: ["examples/**/*.ts", "**/subgraphs/**/src/**/*.ts", "**/assembly/**/*.ts"],
    rules: { eqeqeq: "off", "no-loss-of-precision": "off", "@typescript-eslint/no-wrapper-object-types": "off" },
  },
);
