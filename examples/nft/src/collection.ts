import { Collection, Transfer } from "../generated/Collection/Collection";
import { Owner, Token } from "../generated/schema";
import { MetadataFile } from "../generated/templates";

const IPFS_SCHEME = "ipfs://";

export function handleTransfer(event: Transfer): void {
  if (Owner.load(event.params.to) == null) new Owner(event.params.to).save();

  let token = Token.load(event.params.tokenId.toString());
  if (token == null) token = mint(event);
  token.owner = event.params.to;
  token.save();
}

function mint(event: Transfer): Token {
  const token = new Token(event.params.tokenId.toString());
  const uri = Collection.bind(event.address).try_tokenURI(event.params.tokenId);
  if (uri.reverted) return token;
  token.uri = uri.value;
  if (uri.value.startsWith(IPFS_SCHEME)) {
    // The file is fetched apart from the chain, so a missing one delays nothing else.
    const path = uri.value.slice(IPFS_SCHEME.length);
    token.metadata = path;
    MetadataFile.create(path);
  }
  return token;
}
