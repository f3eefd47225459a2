// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.0;
contract Market {
  struct Asset { address token; int24 tick; }
  struct Order { Asset asset; string note; }
  event Trade(uint256 indexed id, string indexed tag, Order order, bool[] flags, Order[] fills, bytes data);
  event Paused();
  event Hidden(uint256 value) anonymous;
  function trade(string calldata note, uint256 count) external {
    Order memory order = Order(Asset(msg.sender, -5), note);
    Order[] memory fills = new Order[](count);
    for (uint256 i; i < count; i++) fills[i] = order;
    emit Trade(type(uint256).max, "gold", order, new bool[](count), fills, hex"00ff");
    emit Paused();
  }
}
