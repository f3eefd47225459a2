/** Splits `<name>@<version>`. A name has no `@`, but a label may. */
export function splitReference(reference: string): [name: string, version?: string] {
  const at = reference.indexOf("@");
  return at < 0 ? [reference] : [reference.slice(0, at), reference.slice(at + 1)];
}
