import { EventLog, type LogChunk } from "../proof/event-log.ts";
import type { MainThread, Pending } from "../protocol/requests.ts";

/** The log is sent in pieces of this size, so that other threads hash it while the handlers go on. */
const SEND_BYTES = 2 ** 20;
/** Even when the hashing is not behind, asking takes as long as the main thread is busy, so it is done seldom. */
const BYTES_PER_WAIT = 16 * 2 ** 20;

/** A session's log of store calls, and its way to the main thread. */
export class ProofSender {
  readonly log = new EventLog();
  readonly #mainThread: MainThread;
  #sent: Pending<void> | null = null;
  #bytesSinceWait = 0;

  constructor(mainThread: MainThread) {
    this.#mainThread = mainThread;
  }

  /** Comes before each handler. It blocks while the hashing is far behind, which bounds the log's memory. */
  beforeHandler(): void {
    this.log.mark();
    if (this.log.fullBytes < SEND_BYTES) return;
    this.#bytesSinceWait += this.log.fullBytes;
    if (this.#bytesSinceWait >= BYTES_PER_WAIT) {
      this.#sent?.wait();
      this.#bytesSinceWait = 0;
    }
    this.#sent = this.#mainThread.start("hashProof", this.log.takeFull());
  }

  /** Gives what goes with the step's result: after a hand-over, all the rest. */
  endStep(handedOver: boolean): LogChunk[] {
    this.#sent?.wait();
    this.#sent = null;
    return handedOver ? this.log.takeAll() : this.log.takeFull();
  }
}
