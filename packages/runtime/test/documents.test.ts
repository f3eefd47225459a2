import { expect, test } from "vitest";
import { onEachEngine } from "./engines.ts";
import { hex, probeOn } from "./probe.ts";

const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);

onEachEngine((engine) => {
  const { run } = probeOn(engine);

  test.each([
    ['{"b":[true,null,"é\\n"],"a":1,"a":2}', "{a:2,b:[true,null,'é\n']}"],
    ["[123456789012345678901234567890, 1.10, 1E+3, -0]", "[123456789012345678901234567890,1.10,1E+3,0]"],
    ['{"😀":1,"\uffff":2,"10":3,"9":4,"__proto__":5}', "{10:3,9:4,__proto__:5,\uffff:2,😀:1}"],
    ['{"number":"1"}', "{number:'1'}"],
    [nested(127), nested(127)],
  ])("JSON %#", (source, expected) => {
    expect(run("bytes.json", Buffer.from(source))).toBe(expected);
    expect(run("bytes.tryJson", Buffer.from(source))).toBe(expected);
  });

  test.each(["", "{", "[1,]", "01", '"\\ud800"', "\ufeff{}", nested(128), nested(100_000), hex("22ff22")])(
    "bad JSON %# is a failure, or an error result",
    (source) => {
      expect(run("bytes.tryJson", Buffer.from(source))).toBe(true);
      expect(() => run("bytes.json", Buffer.from(source))).toThrow("Failed to parse JSON");
    },
  );

  test("a document over 10,000,000 bytes is refused", () => {
    expect(() => run("bytes.json", Buffer.alloc(10_000_001, " "))).toThrow("exceeds max size of 10000000");
  });

  test("JSON numbers convert strictly", () => {
    expect(run("text.jsonI64", "-9223372036854775808")).toBe(-(2n ** 63n));
    expect(run("text.jsonU64", "18446744073709551615")).toBe("18446744073709551615");
    expect(run("text.jsonF64", "-1.5e2")).toBe("-150.0");
    expect(run("text.jsonBigInt", "-123456789012345678901234567890")).toBe(-123456789012345678901234567890n);
    expect(() => run("text.jsonI64", "1.0")).toThrow("JSON `1.0` cannot be parsed as i64");
    expect(() => run("text.jsonI64", "9223372036854775808")).toThrow("cannot be parsed as i64");
    expect(() => run("text.jsonU64", "-1")).toThrow("cannot be parsed as u64");
    expect(() => run("text.jsonF64", "0x1")).toThrow("cannot be parsed as f64");
    expect(() => run("text.jsonBigInt", "1e3")).toThrow("is not a decimal string");
  });

  test.each([
    ["b: 1\na: [yes, True, ~, '1', 012, 0x1f, -0b11]", "{'b':1,'a':['yes',true,null,'1','012',31,-3]}"],
    ["[1.50, 2e3, 1e20, .5, -.INF, .nan, 1_0]", "[1.5,2000.0,1e20,0.5,-.inf,.nan,'1_0']"],
    ["1: !Thing {a: 2}\n[x]: !!str 3\nempty:", "{1:!Thing {'a':2},['x']:'3','empty':null}"],
    ["a: &x [1]\r\nb: *x\r\n<<: *x\r\n", "{'a':[1],'b':[1],'<<':[1]}"],
    ["", "null"],
  ])("YAML %#", (source, expected) => {
    expect(run("bytes.yaml", Buffer.from(source))).toBe(expected);
    expect(run("bytes.tryYaml", Buffer.from(source))).toBe(expected);
  });

  const laughs = Array.from({ length: 30 }, (_, level) => `- &a${level + 1} [*a${level}, *a${level}, *a${level}]`);
  test.each([
    "a: 1\na: 2",
    "a: [",
    "a\n---\nb",
    "*none",
    "&a [*a]",
    nested(200),
    nested(20_000),
    `- &a0 x\n${laughs.join("\n")}`,
  ])("bad YAML %# is a failure, or an error result", (source) => {
    expect(run("bytes.tryYaml", Buffer.from(source))).toBe(true);
    expect(() => run("bytes.yaml", Buffer.from(source))).toThrow("Failed to parse YAML");
  });
});
