// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.0;
contract Counter {
  uint256 public total;
  event Added(address indexed by, uint256 amount);
  function add(uint256 amount) external payable returns (uint256) {
    require(amount != 13, "unlucky");
    total += amount;
    emit Added(msg.sender, amount);
    return total;
  }
  /// Makes two inner calls that succeed, with one between them that reverts.
  function addTwice(uint256 amount) external {
    this.add(amount);
    try this.add(13) {} catch {}
    this.add(amount + 1);
  }
  function half(uint256 amount) external pure returns (uint256) {
    require(amount % 2 == 0, "odd");
    return amount / 2;
  }
}
