// The text of `sluice explain` and `sluice replay`.
import type { BlockReplay, Explanation, WriteDifference } from "@sluice/indexer";
import { callText, failureDetails, parametersText, plainText, type SubgraphFailure } from "@sluice/subgraph";

export interface Replay extends BlockReplay {
  differences: WriteDifference[] | null;
}

type Handler = Replay["handlers"][number];
type Change = Explanation["changes"][number];

export function formatExplanation({ type, id, changes, next, prunedBefore }: Explanation): string {
  const lines = changes
    .toReversed()
    .flatMap((change) => [
      `block ${change.block}  ${change.operation}  ${change.handler ? triggerLine(change) : change.note}`,
      ...indent([...parameterLines(change), ...fieldLines(change)]),
    ]);
  if (!lines.length) lines.push(`No such change of ${type} ${id} is stored.`);
  if (next !== null) lines.unshift(`There are older changes: add --before ${next}.`);
  else if (prunedBefore !== null) lines.unshift(`The history before block ${prunedBefore} has been pruned.`);
  return lines.join("\n");
}

export function formatReplay({ block, handlers, failures, truncated, differences }: Replay): string {
  return [
    `block ${block.number} ${block.hash}`,
    ...(handlers.length ? [] : ["No handler runs in it."]),
    ...handlers.flatMap((handler) => [
      `${triggerLine(handler)}${handler.failed ? "  FAILED" : ""}`,
      ...indent([...parameterLines(handler), ...handler.steps.flatMap(stepLines)]),
    ]),
    ...(truncated ? ["The block did more than a replay records; the rest is left out."] : []),
    ...failures.flatMap((failure) => ["", formatFailure(failure)]),
    ...(differences ? ["", ...differenceLines(differences)] : []),
  ].join("\n");
}

export function formatFailure(failure: Omit<SubgraphFailure, "fatal">): string {
  const where = [failure.handler, failure.block && `block ${failure.block.number}`].filter(Boolean).join(", ");
  return [`${where ? `${where}: ` : ""}${failure.message}`, ...failureDetails(failure)].join("\n");
}

function triggerLine({ dataSource, handler, transaction, logIndex }: Handler | Change): string {
  const parts = [`${dataSource}.${handler}`, transaction && `transaction ${transaction}`];
  return [...parts, logIndex !== null && `log ${logIndex}`].filter(Boolean).join("  ");
}

function parameterLines({ parameters }: Handler | Change): string[] {
  return parameters.length ? [`with ${parametersText(parameters)}`] : [];
}

function fieldLines({ operation, fields }: Pick<Change, "operation" | "fields">): string[] {
  return fields.map(({ field, before, after }) =>
    operation === "create" ? `${field}: ${plainText(after)}` : `${field}: ${plainText(before)} -> ${plainText(after)}`,
  );
}

function stepLines(step: Handler["steps"][number]): string[] {
  switch (step.kind) {
    case "load":
      return [`load ${step.type} ${step.id}${step.found ? "" : " (absent)"}`];
    case "loadRelated":
      return [`load ${step.type} ${step.id} .${step.field} (${step.count})`];
    case "write":
      return [`${step.operation} ${step.type} ${step.id}`, ...indent(fieldLines(step))];
    case "call":
      return [`call ${callText(step)} -> ${step.result === null ? "reverted" : plainText(step.result)}`];
    case "log":
      return [`log ${step.level} ${JSON.stringify(step.text)}`];
    case "createDataSource":
      return [`create data source ${step.template} ${step.parameter}`];
  }
}

function differenceLines(differences: WriteDifference[]): string[] {
  if (!differences.length) return ["The build writes the same as the deployed version."];
  return [
    "Deployed -> build:",
    ...differences.flatMap(({ type, id, exists, fields }) => [
      `${type} ${id}${exists.deployed === exists.build ? "" : ` (only ${exists.build ? "in the build" : "deployed"})`}`,
      ...indent(fields.map(({ field, deployed, build }) => `${field}: ${plainText(deployed)} -> ${plainText(build)}`)),
    ]),
  ];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
