/** The keys whose values are Sluice's own ids. Entries that 1.0.0 wrote have nothing else to tell their subject by. */
const ID_KEYS = ["id", "user"];

function show(value: unknown): string {
  if (value === null || value === undefined || (Array.isArray(value) && value.length === 0)) return "none";
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** An audit entry's details as lines: what it was about, then each value before and after, then the rest. */
export function describeDetails({ name, email, before, after, ...rest }: Record<string, unknown>): string[] {
  const subjects = [name, email].filter((subject) => subject !== undefined);
  const changed: Record<string, unknown> = Object(after);
  const changes = Object.entries(Object(before)).map(([key, old]) => `${key}: ${show(old)} → ${show(changed[key])}`);
  const others = Object.entries(rest)
    .filter(([key, value]) => !(key in changed) && value !== name)
    .filter(([key]) => subjects.length === 0 || !ID_KEYS.includes(key))
    .map(([key, value]) => `${key}: ${show(value)}`);
  return [...subjects.map(show), ...changes, ...others];
}
