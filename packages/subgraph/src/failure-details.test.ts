import { expect, test } from "vitest";
import { authorFrames } from "./failure-details.ts";

test("the author's functions are named with their files, and the libraries' are left out", () => {
  const backtrace = [
    "~lib/@graphprotocol/graph-ts/common/value/Value#toBigInt",
    "generated/schema/Pool#get:tick",
    "../generated/templates/Pool/ERC20/ERC20#decimals",
    "src/utils/sum<~lib/@graphprotocol/graph-ts/common/numbers/BigInt>",
    "src/prices/Oracle#update",
    "src/v3/swap/handleSwap",
    "export:src/v3/swap/handleSwap",
    "start:src/constants",
    "~start",
    "wasm-function[7]",
  ];
  expect(authorFrames(backtrace)).toEqual([
    "sum (src/utils.ts)",
    "Oracle#update (src/prices.ts)",
    "handleSwap (src/v3/swap.ts)",
    "top-level code (src/constants.ts)",
  ]);
});
