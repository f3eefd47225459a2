import { BigInt, Bytes, JSONValue, JSONValueKind, YAMLValue, ethereum } from "@graphprotocol/graph-ts";

const number = (value: BigInt | null): string => (value === null ? "null" : value.toString());
const hex = (value: Bytes | null): string => (value === null ? "null" : value.toHexString());

export function jsonText(value: JSONValue): string {
  if (value.kind == JSONValueKind.NULL) return "null";
  if (value.kind == JSONValueKind.BOOL) return value.toBool().toString();
  if (value.kind == JSONValueKind.NUMBER) return changetype<string>(value.data as u32);
  if (value.kind == JSONValueKind.STRING) return "'" + value.toString() + "'";
  if (value.kind == JSONValueKind.ARRAY)
    return (
      "[" +
      value
        .toArray()
        .map<string>((item) => jsonText(item))
        .join(",") +
      "]"
    );
  return (
    "{" +
    value
      .toObject()
      .entries.map<string>((entry) => entry.key + ":" + jsonText(entry.value))
      .join(",") +
    "}"
  );
}

export function yamlText(value: YAMLValue): string {
  if (value.isNull()) return "null";
  if (value.isBool()) return value.toBool().toString();
  if (value.isNumber()) return value.toNumber();
  if (value.isString()) return "'" + value.toString() + "'";
  if (value.isTagged()) return value.toTagged().tag + " " + yamlText(value.toTagged().value);
  if (value.isArray())
    return (
      "[" +
      value
        .toArray()
        .map<string>((item) => yamlText(item))
        .join(",") +
      "]"
    );
  const entries = value.toObject().entries;
  return "{" + entries.map<string>((entry) => yamlText(entry.key) + ":" + yamlText(entry.value)).join(",") + "}";
}

export function ethereumText(value: ethereum.Value): string {
  const kind = value.kind;
  const label = kind.toString() + ":";
  const pointer = value.data as u32;
  if (kind == ethereum.ValueKind.BOOL) return label + value.toBoolean().toString();
  if (kind == ethereum.ValueKind.STRING) return label + value.toString();
  if (kind == ethereum.ValueKind.INT || kind == ethereum.ValueKind.UINT) return label + value.toBigInt().toString();
  if (kind < ethereum.ValueKind.FIXED_ARRAY || kind > ethereum.ValueKind.TUPLE)
    return label + hex(changetype<Bytes>(pointer));
  return (
    label +
    "[" +
    changetype<ethereum.Value[]>(pointer)
      .map<string>((item) => ethereumText(item))
      .join(",") +
    "]"
  );
}

export function parametersText(parameters: ethereum.EventParam[]): string {
  return parameters.map<string>((parameter) => parameter.name + "=" + ethereumText(parameter.value)).join(" ");
}

export function blockText(b: ethereum.Block): string {
  const roots = [hex(b.stateRoot), hex(b.transactionsRoot), hex(b.receiptsRoot)];
  const hashes = [hex(b.hash), hex(b.parentHash), hex(b.unclesHash), hex(b.author)].concat(roots);
  const numbers = [b.number, b.gasUsed, b.gasLimit, b.timestamp, b.difficulty, b.totalDifficulty];
  return [hashes.join(" "), numbers.join(" "), number(b.size), number(b.baseFeePerGas)].join(" ");
}

export function transactionText(t: ethereum.Transaction): string {
  const amounts = [t.value, t.gasLimit, t.gasPrice].join(" ");
  return [hex(t.hash), number(t.index), hex(t.from), hex(t.to), amounts, hex(t.input), number(t.nonce)].join(" ");
}

export function receiptText(r: ethereum.TransactionReceipt): string {
  const logs = r.logs.map<string>((l) => {
    const topics = l.topics.map<string>((topic) => hex(topic)).join("+");
    const place = [hex(l.blockHash), hex(l.blockNumber), hex(l.transactionHash), number(l.transactionIndex)].join(" ");
    return [hex(l.address), topics, hex(l.data), place, number(l.logIndex), l.removed!.inner.toString()].join(" ");
  });
  const place = [hex(r.transactionHash), number(r.transactionIndex), hex(r.blockHash), number(r.blockNumber)].join(" ");
  const gas = [r.cumulativeGasUsed, r.gasUsed].join(" ");
  return [place, gas, hex(r.contractAddress), "(" + logs.join(";") + ")", number(r.status), hex(r.logsBloom)].join(" ");
}
