import { LakeFolder, LakeOrigin } from "./lake-files.ts";
import { LakeSource } from "./lake-source.ts";
import type { NearSource } from "./near-data.ts";
import type { RequestLog } from "./request-log.ts";

const PROBE_MS = 10_000;
const UNAUTHENTICATED = 16;

/**
 * graph-node names Firehose endpoints by `http:` and `https:` URLs, and so are folders of blocks named. A URL with a
 * path is a folder. A bare origin is asked for a block over gRPC, and is a folder if it answers only plain HTTP.
 */
export async function openSource(url: string, log: RequestLog, pollMs: number): Promise<NearSource> {
  const { protocol, pathname } = new URL(url);
  if (protocol === "file:") return new LakeSource(new LakeFolder(url), log, pollMs);
  const origin = protocol.startsWith("http") ? new LakeOrigin(url) : null;
  if (origin && pathname !== "/") return new LakeSource(origin, log, pollMs);

  // gRPC is slow to load, and most installations have no use for it.
  const { FirehoseClient } = await import("./firehose-client.ts");
  const { FirehoseSource } = await import("./firehose-source.ts");
  const client = new FirehoseClient(url);
  try {
    const probe = client.stream({ startBlockNum: -1 }, PROBE_MS);
    if (origin) await probe.next().finally(() => probe.return(undefined));
  } catch (error) {
    const refused = error instanceof Error && Reflect.get(error, "code") === UNAUTHENTICATED;
    if (origin && (!refused || /HTTP status/i.test(error.message))) {
      client.close();
      await log.track("the source", origin.read(0));
      return new LakeSource(origin, log, pollMs);
    }
  }
  return new FirehoseSource(client, log);
}
