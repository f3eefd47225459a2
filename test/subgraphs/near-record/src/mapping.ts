import { BigInt, Bytes, dataSource, near } from "@graphprotocol/graph-ts";
import { Counter, Trigger } from "../generated/schema";

const fields: string[] = [];

function add(values: string[]): void {
  for (let index = 0; index < values.length; index++) fields.push(values[index]);
}

function addHashes(hashes: Bytes[]): void {
  add(hashes.map<string>((hash) => hash.toBase58()));
}

function addNumbers(numbers: u64[]): void {
  add(numbers.map<string>((value) => value.toString()));
}

const curve = (kind: i32, bytes: Bytes): string => (kind ? "secp256k1:" : "ed25519:") + bytes.toBase58();
const key = (value: near.PublicKey): string => curve(value.kind, value.bytes);
const signature = (value: near.Signature): string => curve(value.kind, value.bytes);
const stake = (value: near.ValidatorStake): string =>
  [value.account, key(value.publicKey), value.stake.toString()].join(" ");

function save(id: string): void {
  let counter = Counter.load("triggers");
  if (counter == null) {
    counter = new Counter("triggers");
    counter.count = 0;
  }
  const trigger = new Trigger(id + dataSource.address().toString());
  trigger.order = counter.count++;
  trigger.source = dataSource.address().toString();
  trigger.fields = fields;
  trigger.save();
  counter.save();
}

export function handleReceipt(trigger: near.ReceiptWithOutcome): void {
  const receipt = trigger.receipt;
  const outcome = trigger.outcome;
  add([receipt.id.toBase58(), receipt.predecessorId, receipt.receiverId, receipt.signerId]);
  add([key(receipt.signerPublicKey), receipt.gasPrice.toString()]);
  add(receipt.outputDataReceivers.map<string>((data) => data.dataId.toBase58() + " " + data.receiverId));
  addHashes(receipt.inputDataIds);
  add(receipt.actions.map<string>((action) => describeAction(action).join(" ")));
  addNumbers([trigger.block.header.height, outcome.gasBurnt]);
  add(outcome.proof.map<string>((step) => step.hash.toBase58() + (step.direction ? " Right" : " Left")));
  addHashes([outcome.blockHash, outcome.id].concat(outcome.receiptIds));
  add(outcome.logs.concat([outcome.tokensBurnt.toString(), outcome.executorId]));
  const isValue = outcome.status.kind == near.SuccessStatusKind.VALUE;
  add([isValue ? outcome.status.toValue().toHexString() : outcome.status.toReceiptId().toBase58()]);
  save(receipt.id.toBase58());
}

function describeAction(action: near.ActionValue): string[] {
  switch (action.kind) {
    case near.ActionKind.CREATE_ACCOUNT:
      return ["CreateAccount"];
    case near.ActionKind.DEPLOY_CONTRACT:
      return ["DeployContract", action.toDeployContract().codeHash.toHexString()];
    case near.ActionKind.FUNCTION_CALL: {
      const call = action.toFunctionCall();
      return ["FunctionCall", call.methodName, call.args.toHexString(), call.gas.toString(), call.deposit.toString()];
    }
    case near.ActionKind.TRANSFER:
      return ["Transfer", action.toTransfer().deposit.toString()];
    case near.ActionKind.STAKE:
      return ["Stake", action.toStake().stake.toString(), key(action.toStake().publicKey)];
    case near.ActionKind.ADD_KEY: {
      const access = action.toAddKey().accessKey;
      return ["AddKey", key(action.toAddKey().publicKey), access.nonce.toString()].concat(
        describePermission(access.permission),
      );
    }
    case near.ActionKind.DELETE_KEY:
      return ["DeleteKey", key(action.toDeleteKey().publicKey)];
    default:
      return ["DeleteAccount", action.toDeleteAccount().beneficiaryId];
  }
}

function describePermission(permission: near.AccessKeyPermissionValue): string[] {
  if (permission.kind == near.AccessKeyPermissionKind.FULL_ACCESS) return ["FullAccess"];
  const call = permission.toFunctionCall();
  const allowance = changetype<BigInt | null>(call.allowance);
  return [allowance === null ? "unlimited" : allowance.toString(), call.receiverId].concat(call.methodNames);
}

export function handleBlock(block: near.Block): void {
  const h = block.header;
  add([block.author, h.gasPrice.toString(), h.totalSupply.toString(), signature(h.signature)]);
  addNumbers([h.height, h.prevHeight, h.blockOrdinal, h.chunksIncluded, h.timestampNanosec, h.latestProtocolVersion]);
  addHashes([h.epochId, h.nextEpochId, h.hash, h.prevHash, h.prevStateRoot, h.chunkReceiptsRoot, h.chunkHeadersRoot]);
  addHashes([h.chunkTxRoot, h.outcomeRoot, h.challengesRoot, h.randomValue, h.lastFinalBlock, h.lastDsFinalBlock]);
  addHashes([h.nextBpHash, h.blockMerkleRoot, h.epochSyncDataHash]);
  add(h.validatorProposals.map<string>((proposal) => stake(proposal)));
  add(h.chunkMask.map<string>((included) => included.toString()));
  add(h.challengesResult.map<string>((slashed) => slashed.account + " " + slashed.isDoubleSign.toString()));
  add(h.approvals.map<string>((approval) => signature(approval)));
  for (let index = 0; index < block.chunks.length; index++) {
    const c = block.chunks[index];
    addNumbers([c.encodedLength, c.gasUsed, c.gasLimit, c.shardId, c.heightCreated, c.heightIncluded]);
    addHashes([c.chunkHash, c.prevBlockHash, c.prevStateRoot, c.encodedMerkleRoot, c.outgoingReceiptsRoot, c.txRoot]);
    add([signature(c.signature), c.balanceBurnt.toString()]);
    add(c.validatorProposals.map<string>((proposal) => stake(proposal)));
  }
  save(h.hash.toBase58());
}
