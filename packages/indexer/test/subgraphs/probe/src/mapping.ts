// A mapping that does what its events say, so that one build serves every test of the indexer.
import {
  Address,
  BigDecimal,
  BigInt,
  Bytes,
  DataSourceContext,
  Entity,
  JSONValue,
  Value,
} from "@graphprotocol/graph-ts";
import { dataSource, ethereum, ipfs, log, store } from "@graphprotocol/graph-ts";
import { Moved, Paired, Probe, Run } from "../generated/Main/Probe";

export function handleRun(event: Run): void {
  run(event.params.script);
}

export function handleFile(content: Bytes): void {
  run(content.toString());
}

export function handleLine(line: JSONValue, _userData: Value): void {
  run(line.toString());
}

export function handleMoved(event: Moved): void {
  const receipt = event.receipt;
  const logs = receipt ? ` with ${receipt.logs.length} logs` : "";
  note(`moved ${event.params.amount.toString()} ${event.params.label.toHexString().slice(0, 6)}${logs}`);
}

export function handlePaired(event: Paired): void {
  const pair = event.params.pair;
  note(`paired ${Probe.bind(pair.token).next(pair.amount).toString()}`);
}

export function handlePoke(call: ethereum.Call): void {
  note(`poke ${call.inputValues[0].value.toBigInt().toString()} ${call.outputValues[0].value.toBoolean()}`);
}

export function handleBlock(block: ethereum.Block): void {
  note(`block ${block.number.toString()}`);
}

export function handleOnce(block: ethereum.Block): void {
  note(`once ${block.number.toString()}`);
}

export function handleCalled(block: ethereum.Block): void {
  note(`called ${block.number.toString()}`);
}

export function handleFact(fact: Entity): void {
  note(`fact ${describe(fact)}`);
}

/** Each note begins with the last byte of the data source's address, and its context if it has one. */
function note(text: string): void {
  const context = dataSource.context().get("tag");
  const source = dataSource.address().toHexString().slice(-2);
  const entity = new Entity();
  entity.setString("text", `${source}${context ? "/" + context.toString() : ""} ${text}`);
  store.set("Note", "auto", entity);
}

function run(script: string): void {
  const commands = script.split("; ");
  for (let i = 0; i < commands.length; i++) {
    const words = commands[i].split(" ");
    if (!runStore(words[0], words.slice(1))) runOther(words[0], words.slice(1));
  }
}

function runStore(verb: string, words: string[]): bool {
  if (verb == "set") store.set(words[0], words[1], entityOf(words.slice(2)));
  else if (verb == "remove") store.remove(words[0], words[1]);
  else if (verb == "get") note(describe(store.get(words[0], words[1])));
  else if (verb == "inBlock") note(describe(store.get_in_block(words[0], words[1])));
  else if (verb == "resave") store.set(words[0], words[1], store.get(words[0], words[1])!);
  else if (verb == "related")
    note(
      `[${store
        .loadRelated("Thing", words[0], words[1])
        .map<string>((one) => one.getString("id"))
        .join(",")}]`,
    );
  else if (verb == "sample") store.set("Sample", words[0], sample());
  else return false;
  return true;
}

function runOther(verb: string, words: string[]): void {
  if (verb == "note") note(words.join(" "));
  else if (verb == "log") log.warning("{}", [words.join(" ")]);
  else if (verb == "abort") assert(false, "told to");
  else if (verb == "spin") while (words.length == 0) continue;
  else if (verb == "create" && words.length == 2) dataSource.create(words[0], [words[1]]);
  else if (verb == "create") {
    const context = new DataSourceContext();
    context.setString("tag", words[2]);
    dataSource.createWithContext(words[0], [words[1]], context);
  } else if (verb == "chase") {
    // Each call's argument is the answer to the one before.
    let n = BigInt.fromString(words[0]);
    for (let i = 0; i < I32.parseInt(words[1]); i++) {
      const result = Probe.bind(dataSource.address()).try_next(n);
      if (result.reverted) return note("reverted");
      n = result.value;
    }
    note(`chased ${n.toString()}`);
  } else if (verb == "account") {
    const address = Address.fromString(words[0]);
    note(`${ethereum.getBalance(address).toString()} ${ethereum.hasCode(address).inner}`);
  } else if (verb == "cat") {
    const content = ipfs.cat(words[0]);
    note(content ? content.toString() : "nothing");
  } else if (verb == "map") ipfs.mapJSON(words[0], "handleLine", Value.fromNull());
  else assert(false, `unknown command ${verb}`);
}

/** Reads `name=text`, `name=[a,b]`, `name=null` and `name=#7`. */
function entityOf(fields: string[]): Entity {
  const entity = new Entity();
  for (let i = 0; i < fields.length; i++) {
    const pair = fields[i].split("=");
    const text = pair[1];
    if (text == "null") entity.set(pair[0], Value.fromNull());
    else if (text.startsWith("#")) entity.setI32(pair[0], I32.parseInt(text.slice(1)));
    else if (text.startsWith("[")) entity.set(pair[0], Value.fromStringArray(text.slice(1, -1).split(",")));
    else entity.setString(pair[0], text);
  }
  return entity;
}

function describe(entity: Entity | null): string {
  if (!entity) return "none";
  return entity.entries.map<string>((entry) => `${entry.key}=${entry.value.displayData()}`).join(" ");
}

function sample(): Entity {
  const third = BigDecimal.fromString("1").div(BigDecimal.fromString("3"));
  const entity = new Entity();
  entity.setI32("int", -7);
  entity.set("int8", Value.fromI64(i64.MIN_VALUE));
  entity.setBigInt("bigInt", BigInt.fromI32(-2).pow(201));
  entity.setBigDecimal("decimal", third.neg());
  entity.setBoolean("yes", true);
  entity.setBoolean("no", false);
  entity.set("time", Value.fromTimestamp(1710837304040956));
  entity.set("numbers", Value.fromBigIntArray([BigInt.zero(), BigInt.fromI32(256), BigInt.fromI32(-1)]));
  entity.set("decimals", Value.fromBigDecimalArray([third, BigDecimal.zero(), BigDecimal.fromString("-1200")]));
  entity.setString("text", "ü😀".repeat(300));
  return entity;
}
