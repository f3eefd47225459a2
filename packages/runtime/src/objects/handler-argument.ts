import { packEntity, type Version } from "@sluice/subgraph";
import { writeBytes } from "../heap/bytes.ts";
import { RepeatedObject } from "../heap/repeated-object.ts";
import type { HandlerArgument } from "../mapping-host.ts";
import { type ArgumentTarget, EthereumTriggers } from "./ethereum-triggers.ts";
import { writeNearBlock } from "./near-block.ts";
import { writeNearReceipt } from "./near-receipt.ts";
import { writeEntity } from "./store-values.ts";

/** A NEAR header carries a signature from each validator. */
const NEAR_BLOCK_BYTES = 40_000;

export type ArgumentWriter = (target: ArgumentTarget, argument: HandlerArgument) => number;

/** A writer remembers the objects it last wrote, so each module has its own. */
export function argumentWriter(apiVersion: Version): ArgumentWriter {
  const ethereum = new EthereumTriggers(apiVersion);
  const nearBlock = new RepeatedObject(writeNearBlock, NEAR_BLOCK_BYTES);
  return (target, argument) => {
    const { heap } = target;
    switch (argument.kind) {
      case "ethereum/event":
        return ethereum.event(target, argument.event);
      case "ethereum/call":
        return ethereum.call(target, argument.call);
      case "ethereum/block":
        return ethereum.block(target, argument.block);
      case "near/receipt":
        return writeNearReceipt(heap, argument.receipt, nearBlock.write(heap, argument.block));
      case "near/block":
        return nearBlock.write(heap, argument.block);
      case "entity":
        return writeEntity(heap, packEntity(argument.entity));
      case "file":
        return writeBytes(heap, argument.content);
    }
  };
}
