import { BigInt, JSONValue, JSONValueKind, dataSource, ipfs, json, log, near } from "@graphprotocol/graph-ts";
import { Account, Activity, Token } from "../generated/schema";

const EVENT_PREFIX = "EVENT_JSON:";

/** Activities so far in this receipt. Every handler starts with fresh globals. */
let activities = 0;

export function handleReceipt(receipt: near.ReceiptWithOutcome): void {
  const logs = receipt.outcome.logs;
  for (let index = 0; index < logs.length; index++) {
    if (!logs[index].startsWith(EVENT_PREFIX)) continue;
    const event = json.try_fromString(logs[index].slice(EVENT_PREFIX.length));
    if (event.isError) log.warning("Receipt {} logs an event that is not JSON", [receipt.receipt.id.toBase58()]);
    else if (text(event.value, "standard") == "nep171") handleEvent(event.value, receipt);
  }
}

function handleEvent(event: JSONValue, receipt: near.ReceiptWithOutcome): void {
  const isMint = text(event, "event") == "nft_mint";
  if (!isMint && text(event, "event") != "nft_transfer") return;
  const groups = list(event, "data");
  for (let group = 0; group < groups.length; group++) {
    const from = text(groups[group], "old_owner_id");
    const to = text(groups[group], isMint ? "owner_id" : "new_owner_id");
    const ids = list(groups[group], "token_ids");
    for (let index = 0; to !== null && index < ids.length; index++) {
      if (ids[index].kind == JSONValueKind.STRING) move(ids[index].toString(), from, to, receipt);
    }
  }
}

function move(id: string, from: string | null, to: string, receipt: near.ReceiptWithOutcome): void {
  // A token that was minted before the start block is first seen in a transfer.
  let token = Token.load(id);
  if (token == null) token = newToken(id);
  token.owner = account(to);
  token.save();

  const receiptId = receipt.receipt.id.toBase58();
  const activity = new Activity(receiptId + "-" + (activities++).toString());
  activity.token = id;
  if (from !== null) activity.from = account(from);
  activity.to = to;
  activity.block = BigInt.fromU64(receipt.block.header.height);
  activity.receipt = receiptId;
  activity.save();
}

function newToken(id: string): Token {
  const token = new Token(id);
  const file = ipfs.cat(dataSource.context().getString("metadataDirectory") + "/" + id + ".json");
  if (file === null) return token;
  const metadata = json.try_fromBytes(file);
  if (metadata.isError) return token;
  token.title = text(metadata.value, "title");
  token.description = text(metadata.value, "description");
  return token;
}

function account(id: string): string {
  if (Account.load(id) == null) new Account(id).save();
  return id;
}

function member(object: JSONValue, key: string, kind: JSONValueKind): JSONValue | null {
  const value = object.kind == JSONValueKind.OBJECT ? object.toObject().get(key) : null;
  return value && value.kind == kind ? value : null;
}

function text(object: JSONValue, key: string): string | null {
  const value = member(object, key, JSONValueKind.STRING);
  return value ? value.toString() : null;
}

function list(object: JSONValue, key: string): JSONValue[] {
  const value = member(object, key, JSONValueKind.ARRAY);
  return value ? value.toArray() : new Array<JSONValue>();
}
