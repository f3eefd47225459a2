import { unescape } from "node:querystring";
import { bases } from "multiformats/basics";
import { CID } from "multiformats/cid";
import { FileError } from "./errors.ts";

/** A CID, and a place inside the directory that it names. */
export interface ContentPath {
  cid: CID;
  /** The names to follow from the CID, percent-decoded as an IPFS server decodes them. */
  segments: string[];
  /** `<cid>[/<path>]`, as graph-node prints it. This is the `dataSource.stringParam()` of a file source. */
  text: string;
}

const MAX_LENGTH = 4096;
const MAX_CID_LENGTH = 256;

/** Accepts `<cid>[/path]`, bare or after `/ipfs/` or `ipfs://`, and gateway or API URLs, whose host is ignored. */
export function parseContentPath(input: string): ContentPath {
  const invalid = (cause: string): FileError =>
    new FileError("invalid", `${JSON.stringify(input.slice(0, 200))} is not an IPFS path: ${cause}`);
  if (input.length > MAX_LENGTH) throw invalid(`it is longer than ${MAX_LENGTH} characters`);

  const trimmed = input.trim();
  const located = /^https?:\/\//.test(trimmed) ? pathInUrl(trimmed) : trimmed;
  if (located === null) throw invalid("the URL is malformed");
  const [root = "", ...rest] = located
    .replace(/^\/+|\/+$/g, "")
    .replace(/^(ipfs\/)?(ipfs:\/\/)?/, "")
    .split("/");
  const cid = parseCid(root);
  if (!cid) throw invalid("it does not start with a CID");

  const path = rest.join("/");
  if (path.includes("?")) throw invalid("it has a query string");
  return { cid, segments: toSegments(path), text: path ? `${cid}/${path}` : `${cid}` };
}

function pathInUrl(text: string): string | null {
  const url = URL.parse(text);
  if (!url) return null;
  const marker = url.pathname.indexOf("/ipfs/");
  return url.searchParams.get("arg") ?? (marker < 0 ? url.pathname : url.pathname.slice(marker + "/ipfs/".length));
}

function parseCid(text: string): CID | null {
  if (text.length > MAX_CID_LENGTH) return null;
  const base = Object.values(bases).find(({ prefix }) => text.startsWith(prefix));
  try {
    // Decoding the bytes again drops the remembered spelling, so that the CID prints in its canonical base.
    return CID.decode(CID.parse(text, base?.decoder).bytes.slice());
  } catch {
    return null;
  }
}

/** Dot segments are resolved here and stop at the CID, so a path cannot reach other routes of an upstream. */
function toSegments(path: string): string[] {
  const segments: string[] = [];
  for (const name of unescape(path.split("#")[0] ?? "")
    .toWellFormed()
    .split("/")) {
    if (name === "..") segments.pop();
    else if (name !== "" && name !== ".") segments.push(name);
  }
  return segments;
}

/** The path as it goes into a URL. */
export function encodeContentPath({ cid, segments }: ContentPath): string {
  return [cid.toString(), ...segments.map(encodeURIComponent)].join("/");
}

/** Checks `<transaction id>[/path]` and returns it as it goes into a URL. */
export function encodeArweavePath(input: string): string {
  const [id = "", ...rest] = input.split("/");
  if (input.length > MAX_LENGTH || !/^[\w-]{43}$/.test(id)) {
    throw new FileError("invalid", `${JSON.stringify(input.slice(0, 200))} is not an Arweave transaction id`);
  }
  return [id, ...toSegments(rest.join("/")).map(encodeURIComponent)].join("/");
}
