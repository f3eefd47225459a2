// Refuses circles between files and between folders, those made of types alone included. `npm run lint` runs it.

const NOT_SOURCE = ["\\.test\\.ts$", "(^|/)(node_modules|dist|generated|test|\\.next)/"];

export default {
  forbidden: [
    { name: "no-circle-of-files", severity: "error", from: {}, to: { circular: true } },
    { name: "no-circle-of-folders", severity: "error", scope: "folder", from: {}, to: { circular: true } },
  ],
  options: {
    includeOnly: "^((apps|packages)/[^/]+|prisma|bench)/src/",
    exclude: NOT_SOURCE,
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["sluice-source"] },
  },
};
