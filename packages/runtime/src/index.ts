export { ENGINE_NAMES, type Engine, type EngineName, type EngineOptions } from "./engine/engine.ts";
export { openEngine } from "./engine/open-engine.ts";
export { HandlerError, InvalidModuleError } from "./errors.ts";
export { DEFAULT_LIMITS, type MappingLimits } from "./limits.ts";
export { type LoadedMapping, type MappingOptions, loadMapping } from "./load-mapping.ts";
export type * from "./mapping-host.ts";
export { type ModuleInfo, inspectModule } from "./mapping-module.ts";
export type { HostTimes } from "./host-times.ts";
export type { InvokeOptions } from "./handler-budget.ts";
