// Saves each event as an entity. The data source's context names the entity type and its fields, so this one
// handler serves every event. To go further, run `graph codegen` and write handlers on the classes that it makes.
import { Bytes, dataSource, Entity, ethereum, store, Value } from "@graphprotocol/graph-ts";

export function handleEvent(event: ethereum.Event): void {
  const context = dataSource.context();
  const fields = context.getString("fields").split(",");
  const asJson = context.getString("asJson").split(",");
  const values: ethereum.Value[] = [];
  for (let i = 0; i < event.parameters.length; i++) flatten(event.parameters[i].value, values);

  const id = event.transaction.hash.concatI32(event.logIndex.toI32());
  const entity = new Entity();
  entity.setBytes("id", id);
  for (let i = 0; i < values.length; i++) {
    entity.set(fields[i], asJson.includes(fields[i]) ? Value.fromString(toJson(values[i])) : toField(values[i]));
  }
  entity.setBigInt("blockNumber", event.block.number);
  entity.setBigInt("blockTimestamp", event.block.timestamp);
  entity.setBytes("transactionHash", event.transaction.hash);
  store.set(context.getString("entity"), id.toHexString(), entity);
}

/** Each member of a struct has a field of its own. */
function flatten(value: ethereum.Value, into: ethereum.Value[]): void {
  if (value.kind != ethereum.ValueKind.TUPLE) {
    into.push(value);
    return;
  }
  const members = value.toTuple();
  for (let i = 0; i < members.length; i++) flatten(members[i], into);
}

function isList(value: ethereum.Value): bool {
  return value.kind == ethereum.ValueKind.ARRAY || value.kind == ethereum.ValueKind.FIXED_ARRAY;
}

function isInteger(value: ethereum.Value): bool {
  return value.kind == ethereum.ValueKind.INT || value.kind == ethereum.ValueKind.UINT;
}

/** Of an address, or of bytes of any length. */
function bytesOf(value: ethereum.Value): Bytes {
  return changetype<Bytes>(value.data as u32);
}

function toField(value: ethereum.Value): Value {
  if (isList(value)) return Value.fromArray(value.toArray().map<Value>((element) => toField(element)));
  if (isInteger(value)) return Value.fromBigInt(value.toBigInt());
  if (value.kind == ethereum.ValueKind.BOOL) return Value.fromBoolean(value.toBoolean());
  if (value.kind == ethereum.ValueKind.STRING) return Value.fromString(value.toString());
  return Value.fromBytes(bytesOf(value));
}

/** Structs and lists become arrays, and integers strings. */
function toJson(value: ethereum.Value): string {
  if (isList(value) || value.kind == ethereum.ValueKind.TUPLE) {
    const members = changetype<ethereum.Value[]>(value.data as u32);
    return "[" + members.map<string>((member) => toJson(member)).join(",") + "]";
  }
  if (value.kind == ethereum.ValueKind.BOOL) return value.toBoolean() ? "true" : "false";
  if (value.kind == ethereum.ValueKind.STRING) return quote(value.toString());
  return quote(isInteger(value) ? value.toBigInt().toString() : bytesOf(value).toHexString());
}

function quote(text: string): string {
  const parts: string[] = ['"'];
  let start = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= 0x20 && code != 0x22 && code != 0x5c) continue;
    parts.push(text.substring(start, i) + "\\u" + code.toString(16).padStart(4, "0"));
    start = i + 1;
  }
  parts.push(text.substring(start) + '"');
  return parts.join("");
}
