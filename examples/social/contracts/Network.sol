// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// Posts and follows. It keeps nothing: the subgraph is its only state.
contract Network {
    event Posted(address indexed author, string text);
    event Followed(address indexed follower, address indexed followed, bool active);

    function post(string calldata text) external {
        emit Posted(msg.sender, text);
    }

    function follow(address followed, bool active) external {
        emit Followed(msg.sender, followed, active);
    }
}
