// The entry of a mapping thread. It holds the sessions of several deployments and runs one step at a time.
import { parentPort, workerData } from "node:worker_threads";
import { loadMapping, openEngine, type LoadedMapping } from "@sluice/runtime";
import type { Mapping, Subgraph } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { failedReply, type Order, type Reply, type ThreadData } from "../protocol/messages.ts";
import type { StepResult } from "../protocol/step.ts";
import { connectToMainThread } from "./main-thread-client.ts";
import { Session } from "./session.ts";

const threadData: ThreadData = workerData;
const mainThread = connectToMainThread(threadData);
const engine = openEngine(threadData.engine, { cacheDir: threadData.cacheDir });
/** Deployments with the same module share its compiled code and its instance. */
const modules = new LRUCache<string, LoadedMapping>({ max: 512, dispose: (mapping) => mapping.dispose() });
/** The session that ran longest ago comes first. */
const sessions = new Map<number, Session>();

function moduleLoader(subgraph: Subgraph): (mapping: Mapping) => LoadedMapping {
  const keys = new Map<Mapping, string>();
  return (mapping) => {
    const { module, apiVersion } = mapping;
    if (!keys.has(mapping)) keys.set(mapping, `${module} ${apiVersion}`);
    const key = keys.get(mapping)!;
    const known = modules.get(key);
    if (known) return known;
    const loaded = loadMapping(engine, subgraph.modules.get(module)!, { apiVersion });
    modules.set(key, loaded);
    return loaded;
  };
}

/** Empties idle sessions' caches until half of the room is free, and gives the free room. */
function makeCacheRoom(cacheBytes: number): number {
  let used = sessions.values().reduce((sum, idle) => sum + idle.cacheBytes, 0);
  for (const idle of sessions.values()) {
    if (used <= cacheBytes / 2) break;
    used -= idle.cacheBytes;
    idle.emptyCache();
  }
  return cacheBytes - used;
}

/** A session whose step fails is dropped, since it may hold half of a block. */
function step({ session: id, setup, request, cacheBytes }: Order & { kind: "step" }): Reply<StepResult> {
  try {
    const session = setup ? new Session(setup, mainThread, moduleLoader(setup.subgraph)) : sessions.get(id)!;
    sessions.delete(id);
    const value = session.step(request, makeCacheRoom(cacheBytes));
    sessions.set(id, session);
    return { value };
  } catch (error) {
    return failedReply(error);
  }
}

parentPort!.on("message", (order: Order) => {
  if (order.kind === "close") {
    sessions.delete(order.session);
    return;
  }
  const reply = step(order);
  parentPort!.postMessage(reply, "value" in reply ? reply.value.progress?.changes?.buffers : undefined);
});
