import { AddCall, Added, Counter } from "../generated/Counter/Counter";
import { Addition, Call } from "../generated/schema";

export function handleAdded(event: Added): void {
  const addition = new Addition(`${event.block.number}-${event.logIndex}`);
  const counter = Counter.bind(event.address);
  const half = counter.try_half(event.params.amount);
  addition.amount = event.params.amount;
  addition.total = counter.total();
  if (!half.reverted) addition.half = half.value;
  addition.details = detailsOf(event);
  addition.save();
}

function detailsOf(event: Added): string[] {
  const choice = event.params.amount.toI32() % 4;
  if (choice == 1) {
    const block = event.block;
    return [
      block.parentHash.toHex(),
      block.stateRoot.toHex(),
      `${block.gasUsed}`,
      `${block.baseFeePerGas!}`,
      `${block.size!}`,
    ];
  }
  if (choice == 2) {
    const sent = event.transaction;
    return [
      sent.from.toHex(),
      sent.to!.toHex(),
      sent.input.toHex(),
      `${sent.value}`,
      `${sent.gasPrice}`,
      `${sent.nonce}`,
    ];
  }
  if (choice == 3) {
    const receipt = event.receipt!;
    return [`${receipt.gasUsed}`, `${receipt.cumulativeGasUsed}`, `${receipt.logs.length}`, receipt.logsBloom.toHex()];
  }
  return [event.block.hash.toHex(), `${event.block.timestamp}`, event.transaction.hash.toHex()];
}

export function handleAdd(call: AddCall): void {
  const entity = new Call(`${call.block.number}-${call.inputs.amount}`);
  entity.from = call.from;
  entity.origin = call.transaction.from;
  entity.result = call.outputs.value0;
  entity.save();
}
