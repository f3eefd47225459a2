import { Address, BigInt } from "@graphprotocol/graph-ts";
import { Account, Token, Transfer } from "../generated/schema";
import { ERC20, Transfer as TransferEvent } from "../generated/Token/ERC20";

export function handleTransfer(event: TransferEvent): void {
  const value = event.params.value;
  const token = loadToken(event.address);
  const transfer = new Transfer(event.transaction.hash.concatI32(event.logIndex.toI32()));

  if (event.params.from == Address.zero()) {
    token.totalSupply = token.totalSupply.plus(value);
  } else {
    addToBalance(event.params.from, value.neg());
    transfer.from = event.params.from;
  }
  if (event.params.to == Address.zero()) {
    token.totalSupply = token.totalSupply.minus(value);
  } else {
    addToBalance(event.params.to, value);
    transfer.to = event.params.to;
  }

  transfer.value = value;
  transfer.blockNumber = event.block.number;
  transfer.timestamp = event.block.timestamp;
  transfer.transactionHash = event.transaction.hash;
  transfer.save();

  token.transferCount += 1;
  token.save();
}

function loadToken(address: Address): Token {
  const known = Token.load(address);
  if (known) return known;

  const token = new Token(address);
  token.totalSupply = BigInt.zero();
  token.transferCount = 0;

  // ERC-20 makes these three optional.
  const contract = ERC20.bind(address);
  const name = contract.try_name();
  if (!name.reverted) token.name = name.value;
  const symbol = contract.try_symbol();
  if (!symbol.reverted) token.symbol = symbol.value;
  const decimals = contract.try_decimals();
  if (!decimals.reverted) token.decimals = decimals.value;
  return token;
}

function addToBalance(address: Address, amount: BigInt): void {
  let account = Account.load(address);
  if (!account) {
    account = new Account(address);
    account.balance = BigInt.zero();
  }
  account.balance = account.balance.plus(amount);
  account.save();
}
