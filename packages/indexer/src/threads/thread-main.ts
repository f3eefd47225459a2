// The entry of a mapping thread. It holds the sessions of several deployments and runs one step at a time.
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { loadMapping, openEngine, type LoadedMapping } from "@sluice/runtime";
import { IndexingError, type Mapping, type Subgraph } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { Executor, type StepResult } from "../execution/executor.ts";
import type { Asked, Outside } from "../execution/outside.ts";
import type { ThreadServices } from "../execution/session.ts";
import { ANSWERED, CANCELLED, failedReply, valueOf, type Order, type Reply, type ThreadData } from "./protocol.ts";

/** The entity caches of a thread's sessions together. The running one may always take half. */
const CACHE_BYTES = 160 * 2 ** 20;

const { engine: engineName, cacheDir, signals, questions }: ThreadData = workerData;
const engine = openEngine(engineName, { cacheDir });
const mappings = new LRUCache<string, LoadedMapping>({ max: 512, dispose: (mapping) => mapping.dispose() });
const executors = new Map<number, Executor>();
/** The cache sizes of the sessions, as their last steps left them. */
const cacheBytes = new Map<number, number>();
let waited = 0;
let lastTicket = 0;

const waitedMs = (): number => waited;

function checkCancelled(): void {
  if (Atomics.load(signals, CANCELLED)) throw new IndexingError("cancelled", "indexing was stopped");
}

function ask<Method extends Asked>(method: Method) {
  return (...args: Parameters<Outside[Method]>): ReturnType<Outside[Method]> => {
    const started = performance.now();
    Atomics.store(signals, ANSWERED, 0);
    questions.postMessage({ method, args });
    Atomics.wait(signals, ANSWERED, 0);
    waited += performance.now() - started;
    return valueOf(receiveMessageOnPort(questions)!.message);
  };
}

const outside: Outside = {
  load: ask("load"),
  loadReferring: ask("loadReferring"),
  startReads(reads) {
    questions.postMessage({ method: "startReads", args: [++lastTicket, reads] });
    return lastTicket;
  },
  finishReads: ask("finishReads"),
  rescan: ask("rescan"),
  ipfs: ask("ipfs"),
  ensName: ask("ensName"),
  arrivedFiles: ask("arrivedFiles"),
};

function servicesFor({ modules }: Subgraph): ThreadServices {
  const keys = new Map<Mapping, string>();
  const options = { checkCancelled, waitedMs };
  const loaded = (mapping: Mapping): LoadedMapping => {
    const { module, apiVersion } = mapping;
    if (!keys.has(mapping)) keys.set(mapping, `${module} ${apiVersion}`);
    const key = keys.get(mapping)!;
    let found = mappings.get(key);
    if (!found) mappings.set(key, (found = loadMapping(engine, modules.get(module)!, { apiVersion })));
    return found;
  };
  return {
    outside,
    checkCancelled,
    waitedMs,
    invoke(mapping, handler, argument, host, check) {
      const checked = check && { waitedMs, checkCancelled: () => (checkCancelled(), check()) };
      loaded(mapping).invoke(handler, argument, host, checked ?? options);
    },
  };
}

/** The other sessions have handed over all their changes, or they would hold the thread. */
function cacheLimitFor(session: number): number {
  cacheBytes.delete(session);
  let others = cacheBytes.values().reduce((sum, bytes) => sum + bytes, 0);
  for (const [idle, bytes] of cacheBytes) {
    if (others <= CACHE_BYTES / 2) break;
    executors.get(idle)?.session.cache.trim(0);
    cacheBytes.delete(idle);
    others -= bytes;
  }
  return CACHE_BYTES - others;
}

function step({ session, setup, request }: Order & { kind: "step" }): Reply<StepResult> {
  try {
    if (setup) executors.set(session, new Executor(setup, servicesFor(setup.subgraph)));
    const executor = executors.get(session)!;
    const value = executor.step(request, cacheLimitFor(session));
    cacheBytes.set(session, executor.session.cache.bytes);
    return { value };
  } catch (error) {
    executors.delete(session);
    return failedReply(error);
  }
}

parentPort!.on("message", (order: Order) => {
  if (order.kind === "close") {
    executors.delete(order.session);
    cacheBytes.delete(order.session);
    return;
  }
  const reply = step(order);
  parentPort!.postMessage(reply, "value" in reply ? reply.value.progress?.changes?.buffers : undefined);
});
