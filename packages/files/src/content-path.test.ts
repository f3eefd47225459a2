import * as fc from "fast-check";
import { expect, test } from "vitest";
import { encodeArweavePath, encodeContentPath, parseContentPath } from "./content-path.ts";
import { FileError } from "./errors.ts";

const V0 = "QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn";
const V1 = "bafybeiczsscdsbs7ffqz55asqdf3smv6klcw3gofszvwlyarci47bgf354";

test.each([
  [V0, V0],
  [` /ipfs/${V0}/ \n`, V0],
  [`ipfs://${V1}/a/b.json`, `${V1}/a/b.json`],
  [V1.toUpperCase(), V1],
  [`https://gateway.example/x/ipfs/${V0}/a?download=1`, `${V0}/a`],
  [`http://node.example/api/v0/cat?arg=${V0}/a`, `${V0}/a`],
  [`https://gateway.example/${V0}`, V0],
])("reads %j as %s", (input, text) => expect(parseContentPath(input).text).toBe(text));

test.each(["", "Qm123", `${V0}/a?b=1`, "https://", "https://example.com/a.json", `${V0}/${"a".repeat(5000)}`])(
  "refuses path %#",
  (input) => expect(() => parseContentPath(input)).toThrow(/is not an IPFS path/),
);

test("an Arweave path starts with a transaction id and stays under it", () => {
  const id = "8APeQ5lW0-csTcBaGdPBDLAL2ci2AT9pTn2tppGPU_8";
  expect(encodeArweavePath(`${id}/../a b`)).toBe(`${id}/a%20b`);
  expect(() => encodeArweavePath("//example.com/a")).toThrow(/not an Arweave transaction id/);
});

test("no path leaves its CID once it is in a URL", async () => {
  const piece = fc.oneof(fc.constantFrom("/", "..", "%2e", "%2f", "\\", "#", "&", "%"), fc.string({ unit: "binary" }));
  await fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      let path;
      try {
        path = parseContentPath(`${V0}/${pieces.join("")}`);
      } catch (error) {
        return error instanceof FileError;
      }
      const url = new URL(`http://gateway.example/ipfs/${encodeContentPath(path)}`);
      return url.pathname.startsWith(`/ipfs/${V0}`) && url.search === "" && url.hash === "";
    }),
    { seed: 7, numRuns: 500 },
  );
});
