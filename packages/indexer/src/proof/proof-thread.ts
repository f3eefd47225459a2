// The entry of a proof thread. It holds nothing of a deployment between chunks.
import { parentPort } from "node:worker_threads";
import { hashTimed, type HashRequest } from "./hash-request.ts";
import { proofModule } from "./proof-module.ts";

// Compiled now, the module is ready for the first chunk.
proofModule();

parentPort!.on("message", (request: HashRequest) => {
  parentPort!.postMessage(hashTimed(request));
  // Freed at once, the memory serves the next chunk. Fresh pages would cost the mapping thread more than its logging.
  request.chunk.bytes.buffer.transfer(0);
});
