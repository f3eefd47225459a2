export interface PageQuery {
  limit: number;
  offset: number;
}

export interface SearchQuery extends PageQuery {
  search: string;
}

export interface Page<Item> {
  items: Item[];
  total: number;
}

/** The arguments with which Prisma reads a page. */
export function paging({ limit, offset }: PageQuery): { take: number; skip: number } {
  return { take: limit, skip: offset };
}

/** Prisma's filter for text that holds `search`, in any case. Prisma itself would let `%` and `_` be wildcards. */
export function containing(search: string): { contains: string; mode: "insensitive" } {
  return { contains: search.replaceAll(/[\\%_]/g, "\\$&"), mode: "insensitive" };
}
