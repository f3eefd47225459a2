import { IndexingError, unpackEntity } from "@sluice/subgraph";
import { encodeAbiParameters, parseAbiParameters } from "viem";
import { expect, test, vi } from "vitest";
import { HandlerError } from "../src/index.ts";
import { onEachEngine } from "./engines.ts";
import { entityOf, failureOf, hex, probeOn, rowOf } from "./probe.ts";

const ADDRESS = `0x${"ab".repeat(20)}`;
const fails = (error) => () => {
  throw error;
};

/** A host whose file is `content`, and which notes what each callback stores. */
function mapHost(content) {
  const stored = [];
  const host = {
    ipfsCat: () => content && Buffer.from(content),
    isolate: () => ({
      next: () => ({ ...host, set: (_type, _id, data) => stored.push(unpackEntity(data).get("value").value) }),
      merge: () => stored.push("merged"),
    }),
  };
  return { host, stored };
}

onEachEngine((engine) => {
  const { run } = probeOn(engine);

  test("the store's reads give entities or null", () => {
    const find = (type, id) => (id === "1" ? rowOf({ id, name: `${type} one` }) : null);
    expect(run("text.get", "1", null, { get: find })).toBe("Thing one");
    expect(run("text.get", "2", null, { get: find })).toBe(null);
    expect(run("text.getInBlock", "1", null, { getInBlock: find })).toBe("Thing one");
    const loadRelated = (...question) => question.map((name) => rowOf({ name }));
    expect(run("text.related", "1", null, { loadRelated }).map(({ value }) => value)).toEqual(["Thing", "1", "parts"]);
  });

  test("removals and new data sources reach the host", () => {
    const host = { remove: vi.fn(), createDataSource: vi.fn() };
    for (const op of ["remove", "create", "createWithContext"]) run(`text.${op}`, "x", 5, host);
    expect(host.remove.mock.calls).toEqual([["Thing", "x"]]);
    expect(host.createDataSource.mock.calls).toEqual([
      ["Child", ["x"], null],
      ["Child", ["x"], entityOf({ op: "text.createWithContext", a: "x", b: 5 })],
    ]);
  });

  test("a handler learns of its data source, of accounts and of names", () => {
    const host = {
      dataSourceAddress: () => ADDRESS,
      dataSourceNetwork: () => "sepolia",
      dataSourceContext: () => entityOf({ key: 7n }),
      getBalance: (address) => BigInt(address),
      hasCode: (address) => address === ADDRESS,
      ensName: (hash) => (hash === "0x01" ? "sluice" : null),
    };
    expect(["address", "network", "context"].map((op) => run(op, null, null, host))).toEqual([ADDRESS, "sepolia", 7n]);
    expect(run("bytes.balance", hex(ADDRESS.slice(2)), null, host)).toBe(BigInt(ADDRESS));
    expect([ADDRESS.slice(2), "00".repeat(20)].map((a) => run("bytes.hasCode", hex(a), null, host))).toEqual([
      true,
      false,
    ]);
    expect(["0x01", "0x02"].map((hash) => run("text.ens", hash, null, host))).toEqual(["sluice", null]);
    const older = probeOn(engine, { apiVersion: "0.0.8" });
    expect(() => older.run("bytes.balance", hex(ADDRESS.slice(2)), null, host)).toThrow("before API version 0.0.9");
  });

  test("a contract call carries its arguments, and gives its outputs or a revert", () => {
    const call = vi.fn(() => [{ kind: "Int", value: -5n }]);
    expect(run("text.call", "name", 9n, { call })).toBe("8:[3:-5]");
    expect(call).toHaveBeenCalledWith({
      contractName: "Token",
      address: `0x${"00".repeat(20)}`,
      functionName: "name",
      signature: "name()",
      args: [
        { kind: "Uint", value: 9n },
        { kind: "Array", value: [{ kind: "String", value: "x" }] },
      ],
    });
    expect(run("text.call", "name", 9n, { call: () => null })).toBe(null);
    for (const value of [-1n, 2n ** 256n]) {
      expect(failureOf(() => run("text.call", "name", value, { call }))).toMatchObject({ kind: "deterministic" });
      expect(() => run("int.encode", value)).toThrow("does not fit a uint256");
    }
  });

  test("ethereum.decode and ethereum.encode agree with viem", () => {
    const type = "(bool, address,int16,bytes2,string,bytes,uint8[2],string[])";
    const data = encodeAbiParameters(parseAbiParameters(type), [
      [true, ADDRESS, -2, "0x0102", "é", "0x00", [1, 2], ["a"]],
    ]);
    const expected = `9:[5:true,0:${ADDRESS},3:-2,1:0x0102,6:é,2:0x00,7:[4:1,4:2],8:[6:a]]`;
    expect(run("text.decode", type, hex(data.slice(2)))).toBe(expected);
    expect(run("text.recode", type, hex(data.slice(2)))).toBe(data);
    expect(run("text.decode", "(bool", hex(data.slice(2)))).toBe(null);
    expect(run("text.decode", "uint256", hex("01"))).toBe(null);
  });

  test("each log level arrives, and a critical one fails the handler", () => {
    const log = vi.fn();
    for (const level of [1, 2, 3, 4, 9]) run("text.log", "note", level, { log });
    expect(() => run("text.log", "stop", 0, { log })).toThrow(
      "Critical error logged in mapping with log message: stop",
    );
    expect(log.mock.calls.map(([level]) => level)).toEqual(["error", "warning", "info", "debug", "debug", "critical"]);
  });

  test("an abort names the file and the line, with a backtrace", () => {
    const error = failureOf(() => run("text.assert", "no such pair"));
    expect(error).toBeInstanceOf(HandlerError);
    expect(error.message).toMatch(
      /^Mapping aborted at src\/mapping.ts, line \d+, column \d+, with message: no such pair$/,
    );
    expect(error.location).toEqual({ file: "src/mapping.ts", line: expect.any(Number), column: expect.any(Number) });
    expect(error.backtrace.slice(0, 3)).toEqual(["ofText", "compute", "evaluate"].map((name) => `src/mapping/${name}`));
  });

  test("what the host throws keeps its kind, and the mapping runs on afterwards", () => {
    for (const error of [
      new IndexingError("transient", "away"),
      new IndexingError("reorg", "gone"),
      new TypeError(),
      42,
    ]) {
      expect(failureOf(() => run("text.get", "1", null, { get: fails(error) }))).toBe(error);
    }
    const get = (type) => fails(new IndexingError("unrecoverable", `no ${type}`))();
    expect(failureOf(() => run("text.get", "1", null, { get }))).toMatchObject({
      name: "HandlerError",
      kind: "unrecoverable",
      message: "no Thing",
      backtrace: expect.arrayContaining(["src/mapping/ofText"]),
    });
    expect(run("echo", 1)).toBe(1);
  });

  test("ipfs.cat and ipfs.getBlock give bytes or null", () => {
    const file = (path) => (path === "Qm/a.json" ? hex("cafe") : null);
    expect(["Qm/a.json", "Qm"].map((path) => run("text.cat", path, null, { ipfsCat: file }))).toEqual(["0xcafe", null]);
    expect(["Qm/a.json", "Qm"].map((path) => run("text.getBlock", path, null, { ipfsBlock: file }))).toEqual([
      "0xcafe",
      null,
    ]);
  });

  test("ipfs.map runs each line in a fresh instance, and then merges", () => {
    const { host, stored } = mapHost('{"a":1}\r\n\r\n[2]');
    run("text.map", "Qm", "eachLine", host);
    expect(stored).toEqual(["{a:1} extra 1", "[2] extra 1", "merged"]);
  });

  test.each([
    ["1\n{", "eachLine", "unrecoverable", "line 2 is not JSON"],
    ["1", "absent", "unrecoverable", "`absent` is not exported"],
    ['"Qm"', "mapAgain", "unrecoverable", "nested more than 3 deep"],
    [null, "eachLine", "transient", "not found in time"],
  ])("ipfs.map over %j with %s fails and merges nothing", (content, callback, kind, cause) => {
    const { host, stored } = mapHost(content);
    const error = failureOf(() => run("text.map", "Qm", callback, host));
    expect(error).toMatchObject({ kind, message: expect.stringContaining(cause) });
    expect(stored).not.toContain("merged");
  });

  test.each([
    ["catForever", { ipfsMs: 50 }, "seconds for `ipfs` calls"],
    ["mapForever", { ipfsMs: 50 }, "seconds for `ipfs` calls"],
    ["logForever", { logBytes: 2 ** 20 }, "logged more than 1 MiB"],
    ["setForever", { writeBytes: 2 ** 20 }, "wrote more than 1 MiB"],
  ])("%s meets its limit, even if the host calls all its time waiting", (op, limits, cause) => {
    const host = { ...mapHost("1").host, log() {} };
    const options = { waitedMs: () => performance.now() };
    expect(() => probeOn(engine, { limits }).run(`text.${op}`, "Qm", null, host, options)).toThrow(cause);
  });
});
