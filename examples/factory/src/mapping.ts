import { Address, BigDecimal, BigInt } from "@graphprotocol/graph-ts";
import { Vault as VaultContract } from "../generated/VaultFactory/Vault";
import { VaultCreated } from "../generated/VaultFactory/VaultFactory";
import { Deposit, Position, Vault } from "../generated/schema";
import { Vault as VaultTemplate } from "../generated/templates";
import { Deposited, Withdrawn } from "../generated/templates/Vault/Vault";

const WEI_PER_ETHER = BigDecimal.fromString("1e18");

export function handleVaultCreated(event: VaultCreated): void {
  const vault = new Vault(event.params.vault);
  vault.creator = event.params.creator;
  vault.total = BigDecimal.zero();
  const name = VaultContract.bind(event.params.vault).try_name();
  if (!name.reverted) vault.name = name.value;
  vault.save();
  VaultTemplate.create(event.params.vault);
}

export function handleDeposited(event: Deposited): void {
  changeBalance(event.address, event.params.account, event.params.amount);
  // The id and the timestamp of a timeseries are filled in when it is saved.
  const deposit = new Deposit(0);
  deposit.vault = event.address;
  deposit.amount = event.params.amount;
  deposit.save();
}

export function handleWithdrawn(event: Withdrawn): void {
  changeBalance(event.address, event.params.account, event.params.amount.neg());
}

function changeBalance(address: Address, account: Address, amount: BigInt): void {
  const vault = Vault.load(address)!;
  vault.total = vault.total.plus(amount.divDecimal(WEI_PER_ETHER));
  vault.save();

  const id = address.concat(account);
  let position = Position.load(id);
  if (position == null) {
    position = new Position(id);
    position.vault = address;
    position.account = account;
    position.balance = BigInt.zero();
  }
  position.balance = position.balance.plus(amount);
  position.save();
}
