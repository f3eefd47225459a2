/** One of a form's inputs, as a refusal needs it. */
export interface LabelledInput {
  name: string;
  label: string;
  /** What it holds, split as a list. */
  entries: string[];
}

/** The API starts each part of a refusal with the path of the field that it is about, such as `origins.0: `. */
const FIELD_PATH = /(?<=^|; )([a-z]\w*(?:\.\w+)*): /g;

/**
 * Rewrites a refusal to name each field by its label. `inputs` must be named after the request's fields; a group's
 * name in front, as in `rule.entity`, does not matter. `names` are the inputs that were named.
 */
export function labelFields(refusal: string, inputs: LabelledInput[]): { message: string; names: string[] } {
  const names: string[] = [];
  const message = refusal.replace(FIELD_PATH, (whole, path: string) => {
    const [, field = path, position] = /^(.*?)(?:\.(\d+)(?:\..*)?)?$/.exec(path) ?? [];
    const input =
      inputs.find(({ name }) => name === field) ??
      inputs.find(({ name }) => name.endsWith(`.${field}`) || field === `${name}.kind`);
    if (!input) return whole;
    names.push(input.name);
    const entry = input.entries[Number(position)];
    return entry === undefined ? `${input.label}: ` : `${input.label}, "${entry}": `;
  });
  return { message, names };
}
