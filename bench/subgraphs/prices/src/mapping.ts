import { dataSource, ethereum } from "@graphprotocol/graph-ts";
import { Feed } from "../generated/Feed/Feed";
import { Price } from "../generated/schema";

export function handleBlock(block: ethereum.Block): void {
  const price = new Price(block.hash);
  price.block = block.number;
  price.value = Feed.bind(dataSource.address()).price();
  price.save();
}
