// The entry of a mapping thread. It holds the sessions of several deployments and runs one step at a time.
import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { openEngine } from "@sluice/runtime";
import { buffersOf } from "../proof/event-log.ts";
import { failedReply, type Order, type Reply, type ThreadData } from "../protocol/messages.ts";
import type { StepResult } from "../protocol/step.ts";
import { LoadedModules } from "./loaded-modules.ts";
import { connectToMainThread } from "./main-thread-client.ts";
import { Session } from "./session.ts";

const CROWDED_NICENESS = 5;

const threadData: ThreadData = workerData;
const mainThread = connectToMainThread(threadData);
const engine = openEngine(threadData.engine, { cacheDir: threadData.cacheDir });
const modules = new LoadedModules(engine, threadData.moduleBytes);
/** The session that ran longest ago comes first. */
const sessions = new Map<number, Session>();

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

/** Many mapping threads would crowd out the main thread, which all of them wait for. Only Linux has the means. */
function yieldToMainThread(): void {
  if (process.platform === "linux" && getPriority() < CROWDED_NICENESS) setPriority(CROWDED_NICENESS);
}

/** A session whose step fails is dropped, since it may hold half of a block. */
function step({ session: id, setup, request, cacheBytes }: Order & { kind: "step" }): Reply<StepResult> {
  try {
    const session = setup ? new Session(setup, mainThread, modules.loaderFor(setup.subgraph)) : sessions.get(id)!;
    sessions.delete(id);
    const value = session.step(request, makeCacheRoom(cacheBytes));
    sessions.set(id, session);
    return { value };
  } catch (error) {
    return failedReply(error);
  }
}

function movedWith({ progress, proofLog }: StepResult): ArrayBuffer[] {
  return [...(progress?.changes?.buffers ?? []), ...buffersOf(proofLog)];
}

parentPort!.on("message", (order: Order) => {
  if (order.kind === "close") {
    sessions.delete(order.session);
    return;
  }
  if (order.isCrowded) yieldToMainThread();
  const reply = step(order);
  parentPort!.postMessage(reply, "value" in reply ? movedWith(reply.value) : []);
  modules.endStep();
});
