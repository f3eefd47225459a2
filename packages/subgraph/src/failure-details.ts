// Leads from a failure to the code that its subgraph's author wrote.
import type { CallDescription, SubgraphFailure } from "./errors.ts";
import { plainText, type NamedValue } from "./values/plain-value.ts";

/** graph-ts and AssemblyScript's own library, and the classes that `graph codegen` writes. */
const NOT_THE_AUTHORS = /^(start:)?(~lib\/|node_modules\/)|(^|\/)(generated|node_modules)\/|^wasm-function\[|^~/;
/** graph-cli's glue around an export. */
const WRAPPER = /^export:|@varargs$/;

/** The frames of a backtrace that the subgraph's author wrote, innermost first, as `handleSwap (src/pool.ts)`. */
export function authorFrames(backtrace: string[]): string[] {
  return backtrace
    .filter((frame) => !NOT_THE_AUTHORS.test(frame) && !WRAPPER.test(frame))
    .map((frame) => {
      // A generic function's name holds the paths of its type arguments.
      const [name = frame] = frame.split("<");
      if (name.startsWith("start:")) return `top-level code (${name.slice("start:".length)}.ts)`;
      const slash = name.lastIndexOf("/");
      return slash < 0 ? name : `${name.slice(slash + 1)} (${name.slice(0, slash)}.ts)`;
    });
}

export function callText({ contract, address, function: name, arguments: args }: CallDescription): string {
  return `${contract}(${address}).${name}(${args.map(plainText).join(", ")})`;
}

export function parametersText(parameters: NamedValue[]): string {
  return parameters.map(({ name, value }) => `${name}=${plainText(value)}`).join(" ");
}

/** The lines that follow a failure's message. */
export function failureDetails({
  backtrace,
  revertedCall,
  logIndex = null,
  parameters = [],
}: Pick<SubgraphFailure, "backtrace" | "revertedCall" | "logIndex" | "parameters">): string[] {
  const trigger = [logIndex === null ? "" : `log ${logIndex}`, parametersText(parameters)].filter(Boolean);
  return [
    ...authorFrames(backtrace).map((frame) => `  in ${frame}`),
    ...(revertedCall ? [`  after the revert of ${callText(revertedCall)}`] : []),
    ...(trigger.length ? [`  for ${trigger.join(": ")}`] : []),
  ];
}
