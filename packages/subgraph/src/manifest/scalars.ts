import { z } from "zod";
import type { Hex } from "../values/value.ts";
import { isAtLeast } from "./manifest.ts";

const MAX_BLOCK_NUMBER = 2 ** 31 - 1;

/** Reports a missing value as such, and any other with what was expected in its place. */
export function expecting(what: string): { error: (issue: { input?: unknown }) => string } {
  return { error: ({ input }) => (input == null ? "is missing" : `must be ${what}`) };
}

export const text = z.union([z.string(), z.boolean().transform(String)], expecting("text"));

export const name = text.transform((value) => value.trim());

/** A scalar that `read` turns into a value, or into null if it is not `what`. */
export function scalar<T>(what: string, read: (text: string) => T | null): z.ZodType<T> {
  return z.string(expecting(what)).transform((input, context) => {
    const value = read(input.trim());
    if (value !== null) return value;
    context.addIssue(`must be ${what}, but is ${JSON.stringify(input.slice(0, 100))}`);
    return z.NEVER;
  });
}

export function list<T>(element: z.ZodType<T>): z.ZodType<T[]> {
  return z
    .array(element, expecting("a list"))
    .nullish()
    .transform((elements) => elements ?? []);
}

export function nullable<T>(value: z.ZodType<T>): z.ZodType<T | null> {
  return value.nullish().transform((present) => present ?? null);
}

export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.object(shape, expecting(`a map with ${Object.keys(shape).slice(0, 3).join(", ")}`));
}

export function readInteger(digits: string, min: number, max = MAX_BLOCK_NUMBER): number | null {
  const value = /^([+-]?\d[\d_]*|0x[\da-f]+)$/i.test(digits) ? Number(digits.replaceAll("_", "")) : NaN;
  return value >= min && value <= max ? value : null;
}

export function readHex(input: string): Hex | null {
  const digits = /^(?:0x)?([\da-f]*)$/i.exec(input)?.[1];
  return digits === undefined ? null : `0x${digits.toLowerCase()}`;
}

export const blockNumber = scalar(`a block number up to ${MAX_BLOCK_NUMBER}`, (digits) => readInteger(digits, 0));

export const address = scalar("an address of 40 hex digits, in quotes", (input) => {
  const hex = readHex(input);
  return hex?.length === 42 ? hex : null;
});

export const topic = scalar("at most 64 hex digits", (input): Hex | null => {
  const hex = readHex(input);
  return hex && hex.length <= 66 ? `0x${hex.slice(2).padStart(64, "0")}` : null;
});

export const deploymentHash = scalar("a deployment's hash, such as Qm...", (hash) =>
  /^\w{1,64}$/.test(hash) ? hash : null,
);

export function versionBetween(lowest: string, highest: string): z.ZodType<string> {
  return scalar(`a version from ${lowest} to ${highest}`, (version) =>
    /^\d{1,4}\.\d{1,4}\.\d{1,4}$/.test(version) && isAtLeast(version, lowest) && isAtLeast(highest, version)
      ? version
      : null,
  );
}

/** A linked file's CID, with any path inside it. */
export const link = z
  .union([z.string(), z.object({ "/": z.string() }).transform((ipld) => ipld["/"])], expecting("a link to a file"))
  .transform((target) => target.trim().replace(/^(\/ipfs\/|ipfs:\/\/)/, ""));
