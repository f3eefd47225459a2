import { Bytes, JSONValue, JSONValueKind, dataSource, json, log } from "@graphprotocol/graph-ts";
import { Metadata, Trait } from "../generated/schema";

export function handleMetadata(content: Bytes): void {
  const path = dataSource.stringParam();
  const parsed = json.try_fromBytes(content);
  if (parsed.isError) {
    log.warning("The metadata at {} is not JSON", [path]);
    return;
  }
  const metadata = new Metadata(path);
  metadata.name = text(parsed.value, "name");
  metadata.description = text(parsed.value, "description");
  metadata.image = text(parsed.value, "image");
  metadata.save();

  const attributes = member(parsed.value, "attributes", JSONValueKind.ARRAY);
  const items = attributes ? attributes.toArray() : new Array<JSONValue>();
  for (let index = 0; index < items.length; index++) {
    const trait = new Trait(path + "#" + index.toString());
    trait.metadata = path;
    trait.name = text(items[index], "trait_type");
    trait.value = text(items[index], "value");
    trait.save();
  }
}

// Anyone can mint, so nothing about a file's shape is taken for granted.
function member(object: JSONValue, key: string, kind: JSONValueKind): JSONValue | null {
  const value = object.kind == JSONValueKind.OBJECT ? object.toObject().get(key) : null;
  return value && value.kind == kind ? value : null;
}

function text(object: JSONValue, key: string): string | null {
  const value = member(object, key, JSONValueKind.STRING);
  return value ? value.toString() : null;
}
