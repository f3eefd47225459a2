import type { Version } from "@sluice/subgraph";
import { writeBytes } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import type { HandlerArgument } from "../mapping-host.ts";
import { EthereumTriggers } from "./ethereum-triggers.ts";
import { writeEntity } from "./store-values.ts";

export type ArgumentWriter = (heap: Heap, argument: HandlerArgument) => number;

/** A writer remembers the objects it last wrote, so each module has its own. */
export function argumentWriter(apiVersion: Version): ArgumentWriter {
  const ethereum = new EthereumTriggers(apiVersion);
  return (heap, argument) => {
    switch (argument.kind) {
      case "ethereum/event":
        return ethereum.event(heap, argument.event);
      case "ethereum/call":
        return ethereum.call(heap, argument.call);
      case "ethereum/block":
        return ethereum.block(heap, argument.block);
      case "entity":
        return writeEntity(heap, argument.entity);
      case "file":
        return writeBytes(heap, argument.content);
    }
  };
}
