const NANOS_PER_MS = 1_000_000n;
export const NANOS_PER_SECOND = 1_000_000_000n;
export const NANOS_PER_DAY = 86_400n * NANOS_PER_SECOND;
/** Elasticsearch and Loki count nanoseconds since 1970 in a signed 64-bit integer. */
const LATEST = 2n ** 63n - 1n - NANOS_PER_SECOND;

export function formatTimestamp(nanos: bigint): string {
  const seconds = new Date(Number(nanos / NANOS_PER_MS)).toISOString().slice(0, 19);
  return `${seconds}.${String(nanos % NANOS_PER_SECOND).padStart(9, "0")}Z`;
}

const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Nanoseconds since 1970, clamped to what every backend can hold. A time without a zone is UTC. */
export function parseTimestamp(text: string): bigint | null {
  const match = ISO_8601.exec(text.trim());
  if (!match) return null;
  const [, date, minute = "00:00", second = "00", fraction = "", zone = "Z"] = match;
  const wallClock = `${date}T${minute}:${second}`;
  // Date.parse rolls 30 February over into March; printing the result shows that.
  if (new Date(`${wallClock}Z`).toJSON()?.slice(0, 19) !== wallClock) return null;
  const offset = /z/i.test(zone) ? "Z" : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const ms = Date.parse(wallClock + offset);
  if (Number.isNaN(ms)) return null;
  const nanos = BigInt(ms) * NANOS_PER_MS + BigInt(fraction.slice(0, 9).padEnd(9, "0"));
  return nanos < 0n ? 0n : nanos > LATEST ? LATEST : nanos;
}

/** For a timestamp that `formatTimestamp` wrote. */
export function nanosOf(timestamp: string): bigint {
  return parseTimestamp(timestamp) ?? 0n;
}

export function nowInNanos(): bigint {
  return BigInt(Date.now()) * NANOS_PER_MS;
}

/** A clock that never repeats or runs back, so that a timestamp orders and names a line. */
export function risingClock(): () => bigint {
  let last = 0n;
  return () => {
    const now = nowInNanos();
    // The digits below a millisecond keep two processes' lines apart; they are not a finer reading of the wall clock.
    last = now > last ? now + (process.hrtime.bigint() % (NANOS_PER_MS / 2n)) : last + 1n;
    return last;
  };
}
