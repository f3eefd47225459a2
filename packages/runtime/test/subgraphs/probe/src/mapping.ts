// Hands each host function the test's values, and stores what comes back.
import { Address, BigDecimal, BigInt, ByteArray, Bytes, DataSourceContext, Entity } from "@graphprotocol/graph-ts";
import { JSONValue, Value, crypto, dataSource, ens, ethereum, ipfs as files, json } from "@graphprotocol/graph-ts";
import { log, store, yaml } from "@graphprotocol/graph-ts";
import { blockText, ethereumText, jsonText, parametersText, receiptText, transactionText, yamlText } from "./text";

// graph-ts does not declare this one. AssemblyScript names the import after the namespace.
// eslint-disable-next-line @typescript-eslint/no-namespace
declare namespace ipfs {
  function getBlock(link: string): Bytes | null;
}

let calls = 0;
const seen: string[] = [];

function answer(value: Value): void {
  const result = new Entity();
  result.set("value", value);
  store.set("Result", "result", result);
}

const text = (value: string): Value => Value.fromString(value);
const bytesOrNull = (value: Bytes | null): Value => (value ? Value.fromBytes(value) : Value.fromNull());

export function evaluate(input: Entity): void {
  answer(compute(input.getString("op"), input));
}

function compute(op: string, input: Entity): Value {
  if (op.startsWith("int.")) return integer(op.slice(4), input.getBigInt("a"), input);
  if (op.startsWith("decimal.")) return decimal(op.slice(8), input);
  if (op.startsWith("bytes.")) return ofBytes(op.slice(6), input.getBytes("a"));
  if (op.startsWith("text.")) return ofText(op.slice(5), input.getString("a"), input);
  if (op == "echo") return input.get("a")!;
  if (op == "address") return Value.fromAddress(dataSource.address());
  if (op == "network") return text(dataSource.network());
  if (op == "context") return dataSource.context().get("key")!;
  if (op == "count") return Value.fromI32(++calls + seen.push("again"));
  if (op == "allocate") return Value.fromI32(new Uint8Array(input.getI32("a")).fill(7).length + memory.size());
  throw new Error("unknown operation " + op);
}

function integer(op: string, a: BigInt, input: Entity): Value {
  if (op == "toString") return text(a.toString());
  if (op == "toHex") return text(a.toHexString());
  if (op == "bytes") return Value.fromBytes(changetype<Bytes>(a));
  if (op == "toI32") return Value.fromI32(a.toI32());
  if (op == "pow") return Value.fromBigInt(a.pow(input.getI32("b") as u8));
  if (op == "leftShift") return Value.fromBigInt(a.leftShift(input.getI32("b") as u8));
  if (op == "rightShift") return Value.fromBigInt(a.rightShift(input.getI32("b") as u8));
  if (op == "divDecimal") return Value.fromBigDecimal(a.divDecimal(input.getBigDecimal("b")));
  if (op == "encode") return bytesOrNull(ethereum.encode(ethereum.Value.fromUnsignedBigInt(a)));
  const b = input.getBigInt("b");
  if (op == "plus") return Value.fromBigInt(a.plus(b));
  if (op == "minus") return Value.fromBigInt(a.minus(b));
  if (op == "times") return Value.fromBigInt(a.times(b));
  if (op == "div") return Value.fromBigInt(a.div(b));
  if (op == "mod") return Value.fromBigInt(a.mod(b));
  return Value.fromBigInt(op == "or" ? a.bitOr(b) : a.bitAnd(b));
}

function decimal(op: string, input: Entity): Value {
  const a = input.getBigDecimal("a");
  if (op == "toString") return text(a.toString());
  const b = input.getBigDecimal("b");
  if (op == "equals") return Value.fromBoolean(a.equals(b));
  return Value.fromBigDecimal(
    op == "plus" ? a.plus(b) : op == "minus" ? a.minus(b) : op == "times" ? a.times(b) : a.div(b),
  );
}

function ofBytes(op: string, a: Bytes): Value {
  if (op == "toString") return text(a.toString());
  if (op == "toHex") return text(a.toHexString());
  if (op == "middle") return text(changetype<Bytes>(a.subarray(1, a.length - 1)).toHexString());
  if (op == "toBase58") return text(a.toBase58());
  if (op == "keccak") return Value.fromBytes(Bytes.fromByteArray(crypto.keccak256(a as ByteArray)));
  if (op == "balance") return Value.fromBigInt(ethereum.getBalance(Address.fromBytes(a)));
  if (op == "hasCode") return Value.fromBoolean(ethereum.hasCode(Address.fromBytes(a)).inner);
  if (op == "json") return text(jsonText(json.fromBytes(a)));
  if (op == "yaml") return text(yamlText(yaml.fromBytes(a)));
  if (op == "tryYaml") {
    const document = yaml.try_fromBytes(a);
    return document.isOk ? text(yamlText(document.value)) : Value.fromBoolean(document.error);
  }
  const parsed = json.try_fromBytes(a);
  return parsed.isOk ? text(jsonText(parsed.value)) : Value.fromBoolean(parsed.error);
}

function ofText(op: string, a: string, input: Entity): Value {
  if (op == "firstUnit") return text(a.charAt(0));
  if (op == "address") return Value.fromAddress(Address.fromString(a));
  if (op == "int") return Value.fromBigInt(BigInt.fromString(a));
  if (op == "decimal") return Value.fromBigDecimal(BigDecimal.fromString(a));
  if (op == "jsonI64") return Value.fromI64(json.toI64(a));
  if (op == "jsonU64") return text(json.toU64(a).toString());
  if (op == "jsonF64") return text(json.toF64(a).toString());
  if (op == "jsonBigInt") return Value.fromBigInt(json.toBigInt(a));
  if (op == "cat") return bytesOrNull(files.cat(a));
  if (op == "getBlock") return bytesOrNull(ipfs.getBlock(a));
  if (op == "ens") {
    const name = ens.nameByHash(a);
    return name === null ? Value.fromNull() : text(name);
  }
  if (op == "decode" || op == "recode") {
    const decoded = ethereum.decode(a, input.getBytes("b"));
    if (!decoded) return Value.fromNull();
    return op == "decode" ? text(ethereumText(decoded)) : bytesOrNull(ethereum.encode(decoded));
  }
  if (op == "call") {
    const args = [ethereum.Value.fromUnsignedBigInt(input.getBigInt("b")), ethereum.Value.fromStringArray(["x"])];
    const outputs = ethereum.call(new ethereum.SmartContractCall("Token", Address.zero(), a, a + "()", args));
    return outputs ? text(ethereumText(ethereum.Value.fromArray(outputs))) : Value.fromNull();
  }
  if (op == "get" || op == "getInBlock") {
    const entity = op == "get" ? store.get("Thing", a) : store.get_in_block("Thing", a);
    return entity ? entity.get("name")! : Value.fromNull();
  }
  if (op == "related") {
    return Value.fromArray(store.loadRelated("Thing", a, "parts").map<Value>((part: Entity) => part.get("name")!));
  }
  act(op, a, input);
  return Value.fromNull();
}

function act(op: string, a: string, input: Entity): void {
  if (op == "remove") store.remove("Thing", a);
  else if (op == "log") log.log(input.getI32("b"), a);
  else if (op == "create") dataSource.create("Child", [a]);
  else if (op == "createWithContext") dataSource.createWithContext("Child", [a], changetype<DataSourceContext>(input));
  else if (op == "map") files.mapJSON(a, input.getString("b"), text("extra"));
  else if (op == "catForever") while (true) files.cat(a);
  else if (op == "mapForever") while (true) files.mapJSON(a, "eachLine", text(""));
  else if (op == "logForever") while (true) log.log(3, a);
  else if (op == "setForever") while (true) store.set("Thing", a, input);
  else assert(false, a);
}

export function eachLine(line: JSONValue, extra: Value): void {
  answer(text([jsonText(line), extra.toString(), (++calls).toString()].join(" ")));
}

export function mapAgain(line: JSONValue, extra: Value): void {
  files.mapJSON(line.toString(), "mapAgain", extra);
}

export function describeBlock(block: ethereum.Block): void {
  answer(text(blockText(block)));
}

export function describeEvent(event: ethereum.Event): void {
  const parts = [event.address.toHex(), event.logIndex.toString(), event.transactionLogIndex.toString()];
  parts.push(blockText(event.block));
  parts.push(transactionText(event.transaction));
  parts.push(parametersText(event.parameters));
  parts.push(event.receipt ? receiptText(event.receipt!) : "no receipt");
  answer(Value.fromStringArray(parts));
  // The next handler must not see this.
  event.block.hash[0] = 0xff;
  event.transaction.hash[0] = 0xff;
}

export function describeCall(call: ethereum.Call): void {
  const parts = [call.to.toHex(), call.from.toHex(), blockText(call.block), transactionText(call.transaction)];
  answer(Value.fromStringArray(parts.concat([parametersText(call.inputValues), parametersText(call.outputValues)])));
}

export function describeFile(content: Bytes): void {
  answer(Value.fromBytes(content));
}

export function findField(entity: Entity, name: string): Value | null {
  return entity.get(name);
}

export function setField(entity: Entity, name: string): void {
  entity.set(name, Value.fromNull());
}
