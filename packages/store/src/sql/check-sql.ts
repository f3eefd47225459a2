import { parse } from "libpg-query";
import { type Layout, quote, type Table, tableKey } from "../layout.ts";
import { ReadError } from "../read/entity-query.ts";
import { CLAUSES, FUNCTIONS, NODES, ROW_FUNCTIONS, TYPES } from "./allow-list.ts";
import { currentRowsAs, sqlTableNames, sqlTables } from "./sql-names.ts";

const MAX_SQL_LENGTH = 100_000;
const MAX_TREE_DEPTH = 1000;

/** The tree is walked without regard to its kinds of node, so that no part of one can be overlooked. */
type Tree = Record<string, unknown>;

const isTree = (value: unknown): value is Tree => typeof value === "object" && value !== null;
const at = (value: unknown, ...path: (string | number)[]): unknown =>
  path.reduce((inner, key) => (isTree(inner) ? inner[key] : undefined), value);
const namesOf = (list: unknown): string[] =>
  Array.isArray(list) ? list.map((item) => String(at(item, "String", "sval") ?? "*")) : [];
const refuse = (what: string): ReadError => new ReadError(`${what} is not allowed`);

function builtInName(list: unknown, kind: string, allowed: Set<string>): string {
  const name = namesOf(list).join(".");
  const bare = name.replace(/^pg_catalog\./, "");
  if (!allowed.has(bare)) throw refuse(`The ${kind} \`${name}\``);
  return bare;
}

class Checker {
  readonly used = new Map<string, Table>();
  /** Where `stats('hour')` must become a table's name. */
  readonly calls: { location: number; table: string; alias: string | null }[] = [];
  readonly #layout: Layout;
  readonly #tables: Map<string, Table>;
  readonly #relations: string[] = [];
  readonly #defined = new Set<string>();
  readonly #qualified: string[][] = [];
  readonly #functionColumns: [alias: string, columns: string[]][] = [];

  constructor(layout: Layout) {
    this.#layout = layout;
    this.#tables = sqlTables(layout);
  }

  /** Each returns false if the node's parts need no further check. */
  readonly #rules: Record<string, (node: unknown) => unknown> = {
    FuncCall: (node) => builtInName(at(node, "funcname"), "function", FUNCTIONS),
    typeName: (node) => builtInName(at(node, "names"), "type", TYPES),
    CommonTableExpr: (node) => this.#defined.add(String(at(node, "ctename"))),
    ColumnRef: (node) => this.#qualified.push(namesOf(at(node, "fields"))),
    RangeFunction: (node) => this.#rangeFunction(node),
    RangeVar: (node) => {
      if (at(node, "schemaname"))
        throw refuse(`The qualified table \`${at(node, "schemaname")}.${at(node, "relname")}\``);
      this.#relations.push(String(at(node, "relname")));
    },
    A_Expr: (node) => {
      if (namesOf(at(node, "name")).length > 1) throw refuse("A qualified operator");
    },
    A_Indirection: (node) => {
      // `(value).name` would call the function `name`.
      if (!Object.values(Object(at(node, "indirection"))).every((step) => at(step, "A_Indices")))
        throw refuse("`(value).name`");
    },
    SQLValueFunction: (node) => {
      if (!/TIME|DATE/.test(String(at(node, "op")))) throw refuse("Asking for the user, schema or database");
    },
  };

  walk(tree: unknown, depth = 0): void {
    if (!isTree(tree)) return;
    if (depth > MAX_TREE_DEPTH) throw new ReadError(`The query nests deeper than the limit of ${MAX_TREE_DEPTH}`);
    for (const [key, node] of Object.entries(tree)) {
      if (/^[A-Z]/.test(key) && !NODES.has(key)) {
        throw key.endsWith("Stmt")
          ? new ReadError("Only SELECT queries are supported")
          : refuse(`The construct ${key}`);
      }
      if (CLAUSES.has(key)) throw refuse(CLAUSES.get(key) ?? key);
      if (this.#rules[key]?.(node) !== false) this.walk(node, depth + 1);
    }
  }

  finish(): void {
    for (const name of this.#relations) {
      const table = this.#tables.get(name);
      if (table) this.used.set(name, table);
      // Only the catalog is on the search path, so no other name can reach a table from outside its WITH's scope.
      else if (!this.#defined.has(name) || name.startsWith("pg_")) {
        throw new ReadError(`Unknown table ${name}. The tables are: ${sqlTableNames(this.#layout.schema).join(", ")}`);
      }
    }
    // If `f` is a function's result and has no column `name`, Postgres reads `f.name` as the call `name(f)`.
    for (const [qualifier, name, more] of this.#qualified) {
      const foreign = ([alias, columns]: [string, string[]]): boolean =>
        alias === qualifier && !columns.includes(name ?? "*");
      if (more !== undefined || this.#functionColumns.some(foreign))
        throw refuse(`The column \`${qualifier}.${name}\``);
    }
  }

  #rangeFunction(node: unknown): boolean {
    const call = at(node, "functions", 0, "List", "items", 0, "FuncCall");
    const name = namesOf(at(call, "funcname")).join(".");
    const alias = at(node, "alias", "aliasname");
    const interval = at(call, "args", 0, "A_Const", "sval", "sval");
    const key = tableKey(name, interval === "hour" || interval === "day" ? interval : null);
    const table = this.#tables.get(key);
    if (table?.interval && !at(node, "is_rowsfrom")) {
      this.used.set(key, table);
      this.calls.push({ location: Number(at(call, "location")), table: key, alias: alias ? null : name });
      return false;
    }
    const bare = builtInName(at(call, "funcname"), "table function", ROW_FUNCTIONS);
    const own = String(alias ?? bare);
    const columns = namesOf(at(node, "alias", "colnames"));
    this.#functionColumns.push([own, ["*", "ordinality", ...(columns.length > 0 ? columns : [own])]]);
    return true;
  }
}

const AGGREGATION_CALL = /^(?:"[^"]+"|\w+)\s*\(\s*'\w+'\s*\)/;

/** Checks a user's query, and gives a statement in which its table names mean the deployment's current entities. */
export async function checkSql(layout: Layout, text: string): Promise<string> {
  if (text.length > MAX_SQL_LENGTH)
    throw new ReadError(`The query is longer than the limit of ${MAX_SQL_LENGTH} characters`);
  // The parser would stop reading at a NUL.
  if (text.includes("\0")) throw refuse("A NUL character");
  const source = text.replace(/^\uFEFF/, "").toWellFormed();
  const parsed: unknown = await parse(source).catch((error: Error) => {
    throw new ReadError(error.message);
  });
  const statement = at(parsed, "stmts", 0);
  if (!statement || at(parsed, "stmts", 1)) throw new ReadError("The query must be exactly one statement");
  const checker = new Checker(layout);
  checker.walk(at(statement, "stmt"));
  checker.finish();

  // The parser counts in bytes.
  const start = Number(at(statement, "stmt_location") ?? 0);
  const length = Number(at(statement, "stmt_len") ?? Infinity);
  let bytes = Buffer.from(source).subarray(0, start + length);
  for (const { location, table, alias } of checker.calls.sort((a, b) => b.location - a.location)) {
    const rest = bytes.subarray(location).toString();
    if (!AGGREGATION_CALL.test(rest)) throw new ReadError("Write an aggregation as name('hour') or name('day')");
    const name = ` ${quote(table)} ${alias === null ? "" : quote(alias)} `;
    bytes = Buffer.concat([bytes.subarray(0, location), Buffer.from(rest.replace(AGGREGATION_CALL, () => name))]);
  }
  const tables = [...checker.used].map(([name, table]) => currentRowsAs(name, table));
  return `${tables.length > 0 ? `with ${tables.join(", ")} ` : ""}select * from (${bytes.subarray(start)}\n) query`;
}
