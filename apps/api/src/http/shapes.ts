import { z } from "zod";

/** A Date in the code, ISO 8601 text in JSON. */
export const time = z.date();

/** A time as callers write it. */
export const givenTime = z.iso.datetime({ offset: true }).transform((text) => new Date(text));

/** A total that the database keeps as a bigint. */
export const count = z.coerce.number().int();

export const label = z.string().trim().min(1).max(100);

export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(500).default(50),
  offset: z.coerce.number().int().min(0).max(1_000_000).default(0),
});

export type PageQuery = z.output<typeof pageQuery>;

export interface Page<Item> {
  items: Item[];
  total: number;
}

export function pageOf<Item extends z.ZodType>(item: Item): z.ZodType<Page<z.output<Item>>> {
  return z.object({ items: z.array(item), total: z.int() });
}

/** The arguments with which Prisma reads a page. */
export function slice({ limit, offset }: PageQuery): { take: number; skip: number } {
  return { take: limit, skip: offset };
}

/** Prisma's filter for text that holds `search`, in any case. Prisma itself would let `%` and `_` be wildcards. */
export function containing(search: string): { contains: string; mode: "insensitive" } {
  return { contains: search.replaceAll(/[\\%_]/g, "\\$&"), mode: "insensitive" };
}

export const futureTime = givenTime.refine((date) => date > new Date(), "must be in the future");

/** A list that a limit keeps short enough to need no pages. */
export interface List<Item> {
  items: Item[];
}

export function listOf<Item extends z.ZodType>(item: Item): z.ZodType<List<z.output<Item>>> {
  return z.object({ items: z.array(item) });
}
