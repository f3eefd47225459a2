// The resources that Nest cannot find by a class, since they are interfaces. `ApiModule` provides them.
import { Inject } from "@nestjs/common";

export const TOKENS = {
  settings: Symbol("settings"),
  log: Symbol("log"),
  logs: Symbol("logs"),
  chains: Symbol("chains"),
};

export const InjectSettings = (): PropertyDecorator & ParameterDecorator => Inject(TOKENS.settings);
export const InjectLogger = (): ParameterDecorator => Inject(TOKENS.log);
export const InjectLogStore = (): ParameterDecorator => Inject(TOKENS.logs);
export const InjectChains = (): ParameterDecorator => Inject(TOKENS.chains);
