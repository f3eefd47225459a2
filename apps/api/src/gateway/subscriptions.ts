import { Inject, Injectable, type BeforeApplicationShutdown, type OnModuleInit } from "@nestjs/common";
import { Refusal, SubscriptionCounts } from "@sluice/control";
import { periodically, type Logger, type Periodic } from "@sluice/platform";
import type { Answer } from "@sluice/query";
import { Shards } from "@sluice/store";
import { QueryAccess } from "../access/query-access.ts";
import { InjectLogger } from "../http/providers.ts";
import { Freshness } from "./freshness.ts";
import { Gateway, type GatewayRequest, type QueryEndpoint } from "./gateway.ts";
import { LiveQueries } from "./live-queries.ts";
import { Mailbox } from "./mailbox.ts";
import type { Address } from "./query-url.ts";
import { refusalJson } from "./respond.ts";

const REVIEW_MS = 1000;

interface Subscriber {
  address: Address;
  request: GatewayRequest;
  endpoint: QueryEndpoint;
  /** `final` ends the subscription, and is neither checked nor counted. */
  mailbox: Mailbox<{ answer: Answer; ms: number; final?: boolean }>;
  latest: Answer | null;
  leave: () => void;
}

export function refusalAnswer(error: Refusal): Answer {
  return { json: refusalJson(error), failed: true, attestable: false, heads: [] };
}

/** The open subscriptions of this process, over any transport. */
@Injectable()
export class Subscriptions implements OnModuleInit, BeforeApplicationShutdown {
  readonly #subscribers = new Set<Subscriber>();
  readonly #live: LiveQueries;
  #reviewer: Periodic | undefined;

  constructor(
    @InjectLogger() private readonly log: Logger,
    @Inject(Shards) shards: Shards,
    @Inject(Gateway) private readonly gateway: Gateway,
    @Inject(QueryAccess) private readonly access: QueryAccess,
    @Inject(Freshness) private readonly freshness: Freshness,
    @Inject(SubscriptionCounts) private readonly counts: SubscriptionCounts,
  ) {
    this.#live = new LiveQueries(gateway.engine, shards, log);
  }

  onModuleInit(): void {
    this.#reviewer = periodically("Reviewing subscriptions", REVIEW_MS, this.log, async () => {
      // A subscription that cannot be reviewed must not keep a revoked key alive in those after it.
      const faults: unknown[] = [];
      for (const subscriber of [...this.#subscribers])
        await this.#review(subscriber).catch((fault) => faults.push(fault));
      if (faults.length > 0) throw faults[0];
    });
  }

  async beforeApplicationShutdown(): Promise<void> {
    await this.#reviewer?.stop();
    const stopping = refusalAnswer(new Refusal("unavailable", "This server is stopping; subscribe again"));
    for (const subscriber of this.#subscribers) this.#end(subscriber, stopping);
    this.#live.close();
  }

  /** The current result, then each one that differs from the one before, until `signal` aborts or access ends. */
  async open(address: Address, request: GatewayRequest, signal: AbortSignal): Promise<AsyncGenerator<Answer>> {
    const endpoint = await this.gateway.open(address, { primary: true });
    await this.counts.open(endpoint.admissions[0].payer);
    const subscriber: Subscriber = {
      address,
      request,
      endpoint,
      mailbox: new Mailbox(),
      latest: null,
      leave: () => {},
    };
    this.#subscribers.add(subscriber);
    signal.addEventListener("abort", () => this.#end(subscriber));
    if (signal.aborted) this.#end(subscriber);
    else this.#attach(subscriber);
    return this.#results(subscriber);
  }

  async *#results(subscriber: Subscriber): AsyncGenerator<Answer> {
    const { mailbox, request } = subscriber;
    let sent: string | undefined;
    try {
      for (let item = await mailbox.take(); item; item = await mailbox.take()) {
        if (item.final) return yield item.answer;
        const answer = await this.freshness.check(subscriber.endpoint.admissions, item.answer, request.maxLag);
        // The text of a staleness error changes each second, but only the first is news.
        const content = answer === item.answer ? answer.json : "stale";
        if (content === sent) continue;
        sent = content;
        this.gateway.record(subscriber.endpoint, answer, item.ms);
        yield answer;
      }
    } finally {
      this.#end(subscriber);
    }
  }

  #attach(subscriber: Subscriber): void {
    subscriber.leave();
    const prepared = this.gateway.prepare(subscriber.endpoint, subscriber.request);
    if ("json" in prepared) return this.#end(subscriber, prepared);
    if (prepared.readsLogs) {
      const message = "`_logs` cannot be subscribed to: log lines are not part of a commit";
      return this.#end(subscriber, refusalAnswer(new Refusal("invalid", message)));
    }
    subscriber.leave = this.#live.join(subscriber.endpoint, prepared, (answer, ms) => {
      subscriber.latest = answer;
      subscriber.mailbox.put({ answer, ms });
    });
  }

  /** Keys are revoked, quotas run out, names move to new versions and results grow stale, all without a commit. */
  async #review(subscriber: Subscriber): Promise<void> {
    try {
      const endpoint = await this.gateway.open(subscriber.address, { primary: true });
      await this.access.checkLimits({ ...endpoint.admissions[0], rateLimit: null });
      if (!this.#subscribers.has(subscriber)) return;
      const moved = endpoint.target.key !== subscriber.endpoint.target.key;
      subscriber.endpoint = endpoint;
      const { seconds, blocks } = subscriber.request.maxLag;
      if (moved) this.#attach(subscriber);
      else if (subscriber.latest && (seconds ?? blocks) !== undefined)
        subscriber.mailbox.put({ answer: subscriber.latest, ms: 0 });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#end(subscriber, refusalAnswer(error));
    }
  }

  #end(subscriber: Subscriber, last?: Answer): void {
    if (!this.#subscribers.delete(subscriber)) return;
    subscriber.leave();
    subscriber.mailbox.close(last && { answer: last, ms: 0, final: true });
    this.counts.close(subscriber.endpoint.admissions[0].payer.id);
  }
}
