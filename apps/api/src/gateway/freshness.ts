import type { IncomingHttpHeaders } from "node:http";
import { Injectable } from "@nestjs/common";
import { Refusal } from "@sluice/control";
import { within, type Chains } from "@sluice/platform";
import type { Answer } from "@sluice/query";
import type { BlockHeader } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import type { Admission } from "../access/query-access.ts";
import { InjectChains } from "../http/providers.ts";

/** How far the answer's block may be behind the clock, and behind the chain's head. */
export interface MaxLag {
  seconds?: number | undefined;
  blocks?: number | undefined;
}

const amount = z.union([z.number(), z.string().regex(/^\d+$/).transform(Number)]).pipe(z.int().min(0));
const MAX_LAG = z.strictObject({ seconds: amount.optional(), blocks: amount.optional() });
const NO_LIMIT: MaxLag = {};

/** From the request's `extensions.maxLag`, its headers and its URL. The strictest wins. */
export function maxLagOf(extension: unknown, headers: IncomingHttpHeaders, search: URLSearchParams): MaxLag {
  const stated = [
    extension ?? NO_LIMIT,
    { seconds: headers["sluice-max-lag-seconds"], blocks: headers["sluice-max-lag-blocks"] },
    { seconds: search.get("maxLagSeconds") ?? undefined, blocks: search.get("maxLagBlocks") ?? undefined },
  ];
  if (extension == null && stated.every((each) => Object.values(each).every((value) => value === undefined)))
    return NO_LIMIT;
  const limits = z.array(MAX_LAG).safeParse(stated).data;
  if (!limits) throw new Refusal("invalid", "The largest lag takes `seconds` and `blocks`, each a whole number from 0");
  const least = (unit: keyof MaxLag): number | undefined =>
    limits.flatMap((limit) => limit[unit] ?? []).sort((a, b) => a - b)[0];
  return { seconds: least("seconds"), blocks: least("blocks") };
}

/** A provider is asked for its head at most this often. */
const HEAD_TTL_MS = 250;
const HEAD_WAIT_MS = 3000;

@Injectable()
export class Freshness {
  readonly #heads = new LRUCache<string, Promise<number | null>>({ max: 1000, ttl: HEAD_TTL_MS });

  constructor(@InjectChains() private readonly chains: Chains) {}

  /** Gives the answer, or an error in its place if any deployment that it read is too far behind. */
  async check(admissions: Admission[], answer: Answer, maxLag: MaxLag): Promise<Answer> {
    if ((maxLag.seconds ?? maxLag.blocks) === undefined) return answer;
    for (const [member, { subgraph, deployment }] of admissions.entries()) {
      const head = answer.heads[member];
      const cause = head && (await this.#staleness(deployment.network, head, maxLag));
      if (!cause) continue;
      const error = { message: `the data of \`${subgraph}\` is stale: ${cause}`, extensions: { code: "stale" } };
      return { ...answer, json: JSON.stringify({ errors: [error] }), failed: true, attestable: false };
    }
    return answer;
  }

  async #staleness(network: string, head: BlockHeader, { seconds, blocks }: MaxLag): Promise<string | null> {
    const age = Math.floor(Date.now() / 1000 - head.time / 1e6);
    if (seconds !== undefined && age > seconds) {
      return `its block ${head.number} is ${age} seconds old, and the request accepts ${seconds}`;
    }
    if (blocks === undefined) return null;
    const chainHead = await this.#chainHead(network);
    if (chainHead === null) return `the head of ${network} cannot be read, so its lag is unknown`;
    const behind = chainHead - head.number;
    return behind > blocks
      ? `its block ${head.number} is ${behind} behind the chain, and the request accepts ${blocks}`
      : null;
  }

  #chainHead(network: string): Promise<number | null> {
    let head = this.#heads.get(network);
    if (!head) {
      const read = this.chains.get(network)?.head() ?? Promise.resolve(null);
      head = within(HEAD_WAIT_MS, read).then(
        (header) => header?.number ?? null,
        () => null,
      );
      this.#heads.set(network, head);
    }
    return head;
  }
}
