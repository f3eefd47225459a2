export const UNKNOWN = "–";

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const dateAndTime = new Intl.DateTimeFormat("en", { dateStyle: "medium", timeStyle: "short" });

type Figure = number | null | undefined;

export function formatNumber(value: Figure): string {
  return value == null ? UNKNOWN : (Math.abs(value) < 100 ? precise : whole).format(value);
}

export function formatCompact(value: number): string {
  return compact.format(value);
}

export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function inUnits(value: Figure, units: [name: string, size: number][]): string {
  if (value == null) return UNKNOWN;
  const [name, size] = units.findLast(([, unit]) => value >= unit) ?? units[0]!;
  return `${formatNumber(value / size)} ${name}`;
}

export function formatBytes(bytes: Figure): string {
  return inUnits(
    bytes,
    ["B", "KiB", "MiB", "GiB", "TiB"].map((name, power) => [name, 1024 ** power]),
  );
}

export function formatSeconds(seconds: Figure): string {
  if (seconds === 0) return "0 s";
  return inUnits(seconds, Object.entries({ µs: 1e-6, ms: 1e-3, s: 1, min: 60, h: 3600, days: 86_400 }));
}

export function formatMs(ms: number): string {
  return formatSeconds(ms / 1000);
}

export function formatMoney(cents: number, currency = "usd"): string {
  return new Intl.NumberFormat("en", { style: "currency", currency }).format(cents / 100);
}

export function formatTime(time: string | null | undefined, absent = UNKNOWN): string {
  return time ? dateAndTime.format(new Date(time)) : absent;
}

export function shorten(hash: string): string {
  return hash.length > 16 ? `${hash.slice(0, 8)}…${hash.slice(-6)}` : hash;
}
