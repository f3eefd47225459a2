import { Bytes, store } from "@graphprotocol/graph-ts";
import { Followed, Posted } from "../generated/Network/Network";
import { Follow, Post, Profile } from "../generated/schema";

export function handlePosted(event: Posted): void {
  const post = new Post(event.transaction.hash.concatI32(event.logIndex.toI32()));
  post.author = profile(event.params.author);
  post.text = event.params.text;
  post.blockNumber = event.block.number;
  post.save();
}

export function handleFollowed(event: Followed): void {
  const id = event.params.follower.concat(event.params.followed);
  if (!event.params.active) {
    store.remove("Follow", id.toHexString());
    return;
  }
  const follow = new Follow(id);
  follow.follower = profile(event.params.follower);
  follow.followed = profile(event.params.followed);
  follow.save();
}

function profile(address: Bytes): Bytes {
  if (Profile.load(address) == null) new Profile(address).save();
  return address;
}
