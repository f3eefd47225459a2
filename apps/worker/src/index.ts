export { type RunningWorker, startWorker } from "./start-worker.ts";
export { serveProbes } from "./telemetry/serve-probes.ts";
