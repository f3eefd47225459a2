import type { NearAction, NearCallPermission, NearOutcome, NearReceipt } from "@sluice/subgraph";
import { writeHex } from "../heap/bytes.ts";
import type { Heap } from "../heap/heap.ts";
import { writeString } from "../heap/strings.ts";
import { TypeId } from "../heap/type-ids.ts";
import { words, writeAmount, writeEach, writePublicKey } from "./near-block.ts";

const ACTIONS: Record<NearAction["kind"], { kind: number; type: TypeId }> = {
  CreateAccount: { kind: 0, type: TypeId.NearCreateAccount },
  DeployContract: { kind: 1, type: TypeId.NearDeployContract },
  FunctionCall: { kind: 2, type: TypeId.NearFunctionCall },
  Transfer: { kind: 3, type: TypeId.NearTransfer },
  Stake: { kind: 4, type: TypeId.NearStake },
  AddKey: { kind: 5, type: TypeId.NearAddKey },
  DeleteKey: { kind: 6, type: TypeId.NearDeleteKey },
  DeleteAccount: { kind: 7, type: TypeId.NearDeleteAccount },
};

/** Writes a `near.ReceiptWithOutcome` around a block that is in memory already. */
export function writeNearReceipt(heap: Heap, receipt: NearReceipt, block: number): number {
  const actionReceipt = heap.newStruct(TypeId.NearActionReceipt, [
    writeString(heap, receipt.predecessorId),
    writeString(heap, receipt.receiverId),
    writeHex(heap, receipt.receiptId),
    writeString(heap, receipt.signerId),
    writePublicKey(heap, receipt.signerPublicKey),
    writeAmount(heap, receipt.gasPrice),
    writeEach(heap, TypeId.NearArrayDataReceiver, receipt.outputDataReceivers, (_, { dataId, receiverId }) =>
      heap.newPair(TypeId.NearDataReceiver, writeHex(heap, dataId), writeString(heap, receiverId)),
    ),
    writeEach(heap, TypeId.NearArrayCryptoHash, receipt.inputDataIds, writeHex),
    writeEach(heap, TypeId.NearArrayAction, receipt.actions, writeAction),
  ]);
  return heap.newStruct(TypeId.NearReceiptWithOutcome, [writeOutcome(heap, receipt.outcome), actionReceipt, block]);
}

function writeOutcome(heap: Heap, outcome: NearOutcome): number {
  const { kind, bytes } = outcome.status;
  return heap.newStruct(TypeId.NearExecutionOutcome, [
    ...words(outcome.gasBurnt),
    writeEach(heap, TypeId.NearMerklePath, outcome.proof, (_, { hash, direction }) =>
      heap.newPair(TypeId.NearMerklePathItem, writeHex(heap, hash), direction),
    ),
    writeHex(heap, outcome.blockHash),
    writeHex(heap, outcome.id),
    writeEach(heap, TypeId.ArrayString, outcome.logs, writeString),
    writeEach(heap, TypeId.NearArrayCryptoHash, outcome.receiptIds, writeHex),
    writeAmount(heap, outcome.tokensBurnt),
    writeString(heap, outcome.executorId),
    heap.newTagged(TypeId.NearSuccessStatus, kind === "Value" ? 0 : 1, writeHex(heap, bytes)),
  ]);
}

function writeAction(heap: Heap, action: NearAction): number {
  const { kind, type } = ACTIONS[action.kind];
  return heap.newTagged(TypeId.NearAction, kind, heap.newStruct(type, actionFields(heap, action)));
}

function actionFields(heap: Heap, action: NearAction): number[] {
  switch (action.kind) {
    case "CreateAccount":
      return [];
    case "DeployContract":
      return [writeHex(heap, action.code)];
    case "FunctionCall": {
      const { methodName, args, gas, deposit } = action;
      return [writeString(heap, methodName), writeHex(heap, args), ...words(gas), writeAmount(heap, deposit)];
    }
    case "Transfer":
      return [writeAmount(heap, action.deposit)];
    case "Stake":
      return [writeAmount(heap, action.stake), writePublicKey(heap, action.publicKey)];
    case "AddKey": {
      const key = heap.newStruct(TypeId.NearAccessKey, [
        ...words(action.nonce),
        writePermission(heap, action.permission),
      ]);
      return [writePublicKey(heap, action.publicKey), key];
    }
    case "DeleteKey":
      return [writePublicKey(heap, action.publicKey)];
    case "DeleteAccount":
      return [writeString(heap, action.beneficiaryId)];
  }
}

function writePermission(heap: Heap, permission: NearCallPermission | null): number {
  const type = TypeId.NearAccessKeyPermission;
  if (!permission) return heap.newTagged(type, 1, heap.newStruct(TypeId.NearFullAccessPermission, []));
  const fields = [
    permission.allowance ? writeAmount(heap, permission.allowance) : 0,
    writeString(heap, permission.receiverId),
    writeEach(heap, TypeId.ArrayString, permission.methodNames, writeString),
  ];
  return heap.newTagged(type, 0, heap.newStruct(TypeId.NearFunctionCallPermission, fields));
}
