import { Client, type ClientReadableStream, Metadata, credentials } from "@grpc/grpc-js";
import type { NearDataSource } from "@sluice/subgraph";
import { z } from "zod";
import { messageType, plain } from "./firehose-block.ts";
import { MAX_BLOCK_BYTES } from "./lake-files.ts";

const BLOCKS_METHOD = "/sf.firehose.v2.Stream/Blocks";
const FILTER_TYPE = "type.googleapis.com/sf.near.transform.v1.BasicReceiptFilter";

export const Step = { new: 1, undo: 2 } as const;

export interface FirehoseRequest {
  startBlockNum: number;
  stopBlockNum?: number;
  cursor?: string;
  transforms?: { typeUrl: string; value: Uint8Array }[];
}

const RESPONSE = z.object({
  step: z.number(),
  cursor: z.string(),
  block: z.object({ typeUrl: z.string(), value: z.instanceof(Uint8Array).catch(new Uint8Array()) }).nullable(),
});
export type FirehoseResponse = z.output<typeof RESPONSE>;

/** One connection for all of a network's streams. `?token=` and `?key=` in the URL are its credentials. */
export class FirehoseClient {
  readonly #client: Client;
  readonly #metadata = new Metadata();

  constructor(address: string) {
    const { protocol, hostname, port, searchParams } = new URL(address);
    const secure = protocol === "grpcs:" || protocol === "https:";
    for (const [parameter, header] of Object.entries({ token: "authorization", key: "x-api-key" })) {
      const value = searchParams.get(parameter);
      if (value) this.#metadata.set(header, value);
    }
    this.#client = new Client(
      `${hostname}:${port || (secure ? 443 : 80)}`,
      secure ? credentials.createSsl() : credentials.createInsecure(),
      {
        "grpc.max_receive_message_length": MAX_BLOCK_BYTES,
        "grpc.initial_reconnect_backoff_ms": 200,
        "grpc.max_reconnect_backoff_ms": 5000,
        "grpc.use_local_subchannel_pool": 1,
      },
    );
  }

  /** Ends quietly when the server has sent nothing for `idleMs`. */
  async *stream(request: FirehoseRequest, idleMs: number, signal?: AbortSignal): AsyncGenerator<FirehoseResponse> {
    signal?.throwIfAborted();
    const call: ClientReadableStream<FirehoseResponse> = this.#client.makeServerStreamRequest(
      BLOCKS_METHOD,
      (message: FirehoseRequest) => Buffer.from(messageType("Request").encode(message).finish()),
      (bytes) => RESPONSE.parse(plain("Response", messageType("Response").decode(bytes))),
      request,
      this.#metadata,
    );
    // Cancelling raises an error on the call, perhaps after its reader has left.
    call.on("error", () => {});
    let idle = false;
    const cancel = (): void => call.cancel();
    const giveUp = (): void => {
      idle = true;
      cancel();
    };
    const watch = (): NodeJS.Timeout => setTimeout(giveUp, idleMs);
    let timer = watch();
    signal?.addEventListener("abort", cancel);
    try {
      for await (const response of call) {
        clearTimeout(timer);
        yield response;
        timer = watch();
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (!idle) throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      cancel();
    }
  }

  close(): void {
    this.#client.close();
  }
}

/** Asks the server for only the receipts that the data sources want, unless one of them wants every block. */
export function receiptFilter(sources: NearDataSource[]): FirehoseRequest["transforms"] {
  if (sources.some(({ blockHandler }) => blockHandler)) return [];
  const wanted = sources.filter(({ receiptHandler }) => receiptHandler);
  const orAny = (parts: string[]): string[] => (parts.length ? parts : [""]);
  const patterns = wanted.flatMap(({ accounts }) =>
    accounts
      ? orAny(accounts.prefixes).flatMap((prefix) => orAny(accounts.suffixes).map((suffix) => ({ prefix, suffix })))
      : [],
  );
  // An empty pair matches every account, and servers refuse it.
  if (!wanted.length || patterns.some(({ prefix, suffix }) => !prefix && !suffix)) return [];
  const accounts = [...new Set(wanted.flatMap(({ account }) => account ?? []))];
  return [{ typeUrl: FILTER_TYPE, value: messageType("ReceiptFilter").encode({ accounts, patterns }).finish() }];
}
