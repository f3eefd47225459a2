// An entity's id or a call's data is usually made of the trigger's own values. A pattern records how, so that the
// same read can be formed for a later trigger without running its handler.
import type { EthereumValue } from "@sluice/subgraph";
import type { Invocation } from "../../triggers/invocation.ts";

/** Fixed text, and positions in the list that `triggerTexts` gives. */
export type Pattern = (string | number)[];

/** A longer value is not looked for. */
const MAX_TEXT = 256;
/** A value of at least this length counts wherever it is found. A shorter one may be there by chance. */
const DISTINCT_LENGTH = 16;

/** The values of a trigger, in each form in which mappings put them into ids and calls. Hex has no `0x`. */
export function triggerTexts({ source, argument, transaction }: Invocation): string[] {
  const event = argument.kind === "ethereum/event" ? argument.event : null;
  const parameters = event?.params ?? (argument.kind === "ethereum/call" ? argument.call.inputs : []);
  const texts = [(event?.address ?? source.address ?? "").slice(2), transaction?.slice(2) ?? ""];
  for (const { value } of parameters) texts.push(...formsOf(value));
  return texts;
}

/** Always two texts, so that a parameter has the same positions in every trigger. */
function formsOf({ kind, value }: EthereumValue): [string, string] {
  if (kind === "Int" || kind === "Uint") {
    return [BigInt.asUintN(256, value).toString(16).padStart(64, "0"), String(value)];
  }
  if (typeof value !== "string" || value.length > MAX_TEXT) return ["", ""];
  return [kind === "String" ? value : value.slice(2), ""];
}

/** Describes `target` by the longest of `texts` that it holds at each place. */
export function findPattern(target: string, texts: string[]): Pattern {
  const pattern: Pattern = [];
  for (let from = 0; from < target.length;) {
    let [at, found] = [target.length, -1];
    texts.forEach((text, position) => {
      const index = indexOfValue(target, text, from);
      if (index < 0 || index > at || (index === at && text.length <= texts[found]!.length)) return;
      [at, found] = [index, position];
    });
    if (at > from) pattern.push(target.slice(from, at));
    if (found < 0) break;
    pattern.push(found);
    from = at + texts[found]!.length;
  }
  return pattern;
}

export function fillPattern(pattern: Pattern, texts: string[]): string {
  return pattern.map((part) => (typeof part === "string" ? part : (texts[part] ?? ""))).join("");
}

/** A short value counts only between separators, as the 7 in `0xab-7`. */
function indexOfValue(target: string, text: string, from: number): number {
  if (!text) return -1;
  const isSeparator = (character = "-"): boolean => !/[0-9a-z]/i.test(character);
  for (let at = target.indexOf(text, from); at >= 0; at = target.indexOf(text, at + 1)) {
    if (text.length >= DISTINCT_LENGTH) return at;
    if (isSeparator(target[at - 1]) && isSeparator(target[at + text.length])) return at;
  }
  return -1;
}
