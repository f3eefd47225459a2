import { InvalidSubgraphError } from "../errors.ts";

/**
 * The `arg` of an aggregate. Operators, functions and types come from the lists below and numbers are digits, so the
 * only text of the author's that a tree holds is in `field` and `string` nodes.
 */
export type Expression =
  | { kind: "field"; name: string }
  | { kind: "string"; value: string }
  /** A number, `true`, `false` or `null`. */
  | { kind: "constant"; text: string }
  | { kind: "prefix" | "postfix"; operator: string; operand: Expression }
  | { kind: "infix"; operator: string; left: Expression; right: Expression }
  | { kind: "call"; name: string; args: Expression[] }
  | { kind: "cast"; type: string; operand: Expression }
  | { kind: "case"; subject: Expression | null; branches: [Expression, Expression][]; otherwise: Expression | null };

const MAX_LENGTH = 4_096;
const MAX_DEPTH = 100;
const FUNCTIONS = new Set(
  "abs ceil ceiling div floor gcd lcm mod power sign coalesce nullif greatest least".split(" "),
);
const TYPES = new Set(
  "int int2 int4 int8 integer smallint bigint numeric decimal real float float4 float8 bool boolean text varchar bytea".split(
    " ",
  ),
);

/** Postgres's precedence: a higher number binds tighter. */
const NOT = 3;
const IS = 4;
const SIGN = 9;
const PRECEDENCE = new Map<string, number>([
  ["or", 1],
  ["and", 2],
  ["is", IS],
  ...["=", "<>", "!=", "<", "<=", ">", ">="].map((operator): [string, number] => [operator, 5]),
  ["+", 6],
  ["-", 6],
  ["*", 7],
  ["/", 7],
  ["%", 7],
  ["^", 8],
  ["::", 10],
]);

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_]\w*|"\w+"|'(?:[^'\0]|'')*'|--.*|\/\*[^]*?\*\/|::|<>|[!<>]=|\S/gi;

/** Parses `text`, calling `checkField` with each field that it names. Throws InvalidSubgraphError. */
export function parseExpression(text: string, checkField: (name: string) => void): Expression {
  if (text.length > MAX_LENGTH) throw new InvalidSubgraphError(`it is longer than ${MAX_LENGTH} characters`);
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !/^(--|\/\*)/.test(token));
  let position = 0;
  let depth = 0;

  const peek = (): string => tokens[position]?.toLowerCase() ?? "";
  const unexpected = (): Error =>
    new InvalidSubgraphError(
      position < tokens.length ? `\`${tokens[position]}\` is not allowed here` : "it ends early",
    );
  const accept = (token: string): boolean => peek() === token && ++position > 0;
  const expect = (token: string): void => {
    if (!accept(token)) throw unexpected();
  };
  const take = (allowed: (token: string) => boolean): string => {
    const token = peek();
    if (!allowed(token)) throw unexpected();
    position++;
    return token;
  };

  function expression(floor = 0): Expression {
    if (++depth > MAX_DEPTH) throw new InvalidSubgraphError(`it is nested more than ${MAX_DEPTH} levels deep`);
    let left = operand();
    for (;;) {
      const precedence = PRECEDENCE.get(peek()) ?? 0;
      if (precedence <= floor) break;
      const operator = take(() => true);
      if (operator === "::") left = { kind: "cast", operand: left, type: typeName() };
      else if (operator === "is") left = test(left);
      else left = { kind: "infix", operator, left, right: expression(precedence) };
    }
    depth--;
    return left;
  }

  function test(left: Expression): Expression {
    const is = accept("not") ? "is not" : "is";
    if (!accept("distinct")) return { kind: "postfix", operator: `${is} ${take(isKeywordValue)}`, operand: left };
    expect("from");
    return { kind: "infix", operator: `${is} distinct from`, left, right: expression(IS) };
  }

  function typeName(): string {
    if (accept("double")) return `double ${take((token) => token === "precision")}`;
    const name = take((token) => TYPES.has(token));
    return accept("(") ? `${name}(${list(() => take((token) => /^\d{1,4}$/.test(token))).join(", ")})` : name;
  }

  function list<T>(item: () => T): T[] {
    const items = [item()];
    while (accept(",")) items.push(item());
    expect(")");
    return items;
  }

  function conditional(): Expression {
    const subject = peek() === "when" ? null : expression();
    const branches: [Expression, Expression][] = [];
    expect("when");
    do {
      const condition = expression();
      expect("then");
      branches.push([condition, expression()]);
    } while (accept("when"));
    const otherwise = accept("else") ? expression() : null;
    expect("end");
    return { kind: "case", subject, branches, otherwise };
  }

  function call(name: string): Expression {
    if (FUNCTIONS.has(name)) return { kind: "call", name, args: list(() => expression()) };
    if (name !== "cast") throw new InvalidSubgraphError(`the function \`${name}\` is not supported`);
    const inner = expression();
    expect("as");
    const type = typeName();
    expect(")");
    return { kind: "cast", operand: inner, type };
  }

  function operand(): Expression {
    const written = tokens[position] ?? "";
    const token = take((next) => /^([\w(+-]|\.\d|["'].)/s.test(next));
    if (token === "(") {
      const inner = expression();
      expect(")");
      return inner;
    }
    if (token === "not") return { kind: "prefix", operator: token, operand: expression(NOT) };
    if (token === "+" || token === "-") return { kind: "prefix", operator: token, operand: expression(SIGN) };
    if (token === "case") return conditional();
    if (/^[\d.]/.test(token) || isKeywordValue(token)) return { kind: "constant", text: token };
    if (token.startsWith("'")) return { kind: "string", value: written.slice(1, -1).replaceAll("''", "'") };
    if (accept("(")) return call(token.replaceAll('"', ""));
    const name = written.replaceAll('"', "");
    checkField(name);
    return { kind: "field", name };
  }

  const tree = expression();
  if (position < tokens.length) throw unexpected();
  return tree;
}

function isKeywordValue(token: string): boolean {
  return token === "null" || token === "true" || token === "false";
}
