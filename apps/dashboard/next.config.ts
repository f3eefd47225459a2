import type { NextConfig } from "next";

/** A static export, which the API serves. Types are checked by `npm run typecheck`, not by every first start. */
const config: NextConfig = {
  output: "export",
  distDir: "dist",
  typescript: { ignoreBuildErrors: true },
  experimental: { optimizePackageImports: ["@mantine/core", "@mantine/hooks", "@mantine/charts"] },
};

export default config;
