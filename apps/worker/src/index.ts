export { serveProbes } from "./telemetry/serve-probes.ts";
