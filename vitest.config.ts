import { defineConfig } from "vitest/config";

// Tests import each workspace's source, and so do the threads that they start.
const conditions = ["sluice-source"];

export default defineConfig({
  ssr: { resolve: { conditions } },
  test: {
    include: ["{apps,packages,prisma,test}/**/*.test.ts"],
    execArgv: conditions.map((condition) => `--conditions=${condition}`),
    globalSetup: "test/support/global-setup.ts",
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
  },
});
