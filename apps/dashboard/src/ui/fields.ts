import { messageOf } from "../api/client.ts";
import { labelFields } from "./label-fields.ts";

type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

/** What a form's named inputs hold. */
export class Fields {
  readonly #form: HTMLFormElement;
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
    this.#form = form;
    this.#data = new FormData(form);
  }

  /** As typed, blanks included. */
  raw(name: string): string {
    return String(this.#data.get(name) ?? "");
  }

  text(name: string): string {
    return this.raw(name).trim();
  }

  number(name: string): number | null {
    return this.text(name) === "" ? null : Number(this.text(name));
  }

  list(name: string): string[] {
    return this.#data.getAll(name).flatMap((value) =>
      String(value)
        .split(/[\s,]+/)
        .filter(Boolean),
    );
  }

  lines(name: string): string[] {
    return this.text(name).split(/\s*\n\s*/);
  }

  /** The value of an input that offers the keys of `options`. */
  choice<Key extends string>(name: string, options: Record<Key, unknown>): Key {
    if (!Object.hasOwn(options, this.text(name))) throw new Error(`Choose a ${name}`);
    return this.text(name) as Key;
  }

  flag(name: string): boolean {
    return this.#data.has(name);
  }

  json<T>(name: string, label: string): T | undefined {
    try {
      // The API takes a long integer as text, and a double would round it.
      const keepDigits = (_key: string, value: unknown, context?: { source?: string }): unknown =>
        typeof value === "number" && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
      return this.text(name) ? JSON.parse(this.text(name), keepDigits) : undefined;
    } catch (cause) {
      throw new Error(`${label} is not valid JSON. Put names and text in double quotes`, { cause });
    }
  }

  /** A refusal of these fields in the form's own words, and the first input that it names. */
  explain(refusal: unknown): { message: string; culprit: HTMLElement | null } {
    const controls = [...this.#form.querySelectorAll<Control>("[name]")];
    const inputs = controls.map((control) => ({
      name: control.name,
      label: labelOf(control),
      entries: control.tagName === "TEXTAREA" ? this.lines(control.name) : this.list(control.name),
    }));
    const { message, names } = labelFields(messageOf(refusal), inputs);
    const named = controls.find(({ name }) => name === names[0]);
    return { message, culprit: named ? visibleControl(named) : null };
  }
}

/** A number's value may be kept in a hidden input, beside the one that has the label. */
function visibleControl(control: Control): Control {
  return (control.type === "hidden" && control.previousElementSibling?.querySelector("input")) || control;
}

function labelOf(control: Control): string {
  return visibleControl(control).labels?.[0]?.textContent.replace(/ \*$/, "") ?? control.name;
}
