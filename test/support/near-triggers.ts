// What subgraphs/near-record should store, read straight from Lake's JSON with none of the product's code.
const hex = (base64) => `0x${Buffer.from(base64, "base64").toString("hex")}`;
const pick = (object, names) => names.split(" ").map((name) => object[name] ?? "");
const stake = ({ accountId, publicKey, stake }) => `${accountId} ${publicKey} ${stake}`;

const ACTIONS = {
  CreateAccount: () => [],
  DeployContract: ({ code }) => [hex(code)],
  FunctionCall: ({ methodName, args, gas, deposit }) => [methodName, hex(args), gas, deposit],
  Transfer: ({ deposit }) => [deposit],
  Stake: ({ stake, publicKey }) => [stake, publicKey],
  AddKey: ({ publicKey, accessKey: { nonce, permission } }) => {
    const call = permission.FunctionCall;
    return [
      publicKey,
      nonce,
      ...(call ? [call.allowance ?? "unlimited", call.receiverId, ...call.methodNames] : [permission]),
    ];
  },
  DeleteKey: ({ publicKey }) => [publicKey],
  DeleteAccount: ({ beneficiaryId }) => [beneficiaryId],
};

function actionFields(action) {
  const [kind, fields] = typeof action === "string" ? [action] : Object.entries(action)[0];
  return ACTIONS[kind] ? [[kind, ...ACTIONS[kind](fields)].join(" ")] : [];
}

export function receiptTriggers({ block, shards }, matches) {
  return shards
    .flatMap((shard) => shard.receiptExecutionOutcomes)
    .flatMap(({ receipt, executionOutcome: { outcome, proof, blockHash, id } }) => {
      const action = receipt.receipt.Action;
      const { SuccessValue, SuccessReceiptId } = outcome.status;
      if (!action || (SuccessValue ?? SuccessReceiptId) === undefined || !matches(receipt.receiverId)) return [];
      const fields = [
        pick(receipt, "receiptId predecessorId receiverId"),
        pick(action, "signerId signerPublicKey gasPrice"),
        action.outputDataReceivers.map(({ dataId, receiverId }) => `${dataId} ${receiverId}`),
        action.inputDataIds,
        action.actions.flatMap(actionFields),
        [block.header.height, outcome.gasBurnt],
        proof.map(({ hash, direction }) => `${hash} ${direction}`),
        [blockHash, id, ...outcome.receiptIds, ...outcome.logs, outcome.tokensBurnt, outcome.executorId],
        SuccessReceiptId ?? hex(SuccessValue),
      ];
      return [fields.flat().map(String)];
    });
}

export function blockTrigger({ block: { author, header, chunks } }) {
  const fields = [
    author,
    pick(header, "gasPrice totalSupply signature height prevHeight blockOrdinal chunksIncluded timestampNanosec"),
    pick(header, "latestProtocolVersion epochId nextEpochId hash prevHash prevStateRoot chunkReceiptsRoot"),
    pick(header, "chunkHeadersRoot chunkTxRoot outcomeRoot challengesRoot randomValue lastFinalBlock"),
    pick(header, "lastDsFinalBlock nextBpHash blockMerkleRoot epochSyncDataHash"),
    header.validatorProposals.map(stake),
    header.chunkMask,
    header.challengesResult.map(({ accountId, isDoubleSign }) => `${accountId} ${isDoubleSign}`),
    header.approvals.filter(Boolean),
    chunks.map((chunk) => [
      pick(chunk, "encodedLength gasUsed gasLimit shardId heightCreated heightIncluded chunkHash prevBlockHash"),
      pick(chunk, "prevStateRoot encodedMerkleRoot outgoingReceiptsRoot txRoot signature balanceBurnt"),
      chunk.validatorProposals.map(stake),
    ]),
  ];
  return fields.flat(3).map(String);
}
