import { expect, it } from "vitest";
import { rootFieldNames } from "./names.ts";

it.each([
  ["Token", "token", "tokens"],
  ["NFTSale", "nftsale", "nftsales"],
  ["ERC20", "erc20", "erc20S"],
  ["ERC721Token", "erc721Token", "erc721Tokens"],
  ["TokenDayData", "tokenDayData", "tokenDayDatas"],
  ["TokenMetadata", "tokenMetadata", "tokenMetadata_collection"],
  ["Stats", "stats", "stats_collection"],
  ["Person", "person", "persons"],
  ["Salesperson", "salesperson", "salespersonople"],
  ["Slice", "slice", "sliceice"],
  ["Grandchild", "grandchild", "grandchildren"],
  ["Index", "index", "indexes"],
  ["Status", "status", "statuses"],
  ["Factory", "factory", "factories"],
  ["Address", "address", "addresses"],
  ["Pool_Snapshot", "poolSnapshot", "poolSnapshots"],
  ["_Helper", "helper", "helpers"],
  ["money", "money", "money_collection"],
])("%s is queried as %s and %s", (type, singular, plural) => {
  expect(rootFieldNames(type)).toEqual({ singular, plural });
});
