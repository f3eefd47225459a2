// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// A pot of ether with a share for each depositor.
contract Vault {
    event Deposited(address indexed account, uint256 amount);
    event Withdrawn(address indexed account, uint256 amount);

    string private label;
    mapping(address => uint256) public balanceOf;

    constructor(string memory label_) {
        label = label_;
    }

    /// Reverts for a vault that has none, as many real contracts do.
    function name() external view returns (string memory) {
        require(bytes(label).length > 0, "unnamed");
        return label;
    }

    function depositFor(address account) external payable {
        balanceOf[account] += msg.value;
        emit Deposited(account, msg.value);
    }

    function withdraw(uint256 amount) external {
        balanceOf[msg.sender] -= amount;
        emit Withdrawn(msg.sender, amount);
        (bool sent, ) = msg.sender.call{value: amount}("");
        require(sent, "not sent");
    }
}

contract VaultFactory {
    event VaultCreated(address indexed vault, address indexed creator);

    /// Ether that is sent along becomes the first deposit, in the block that creates the vault.
    function create(string calldata label) external payable returns (Vault vault) {
        vault = new Vault(label);
        emit VaultCreated(address(vault), msg.sender);
        if (msg.value > 0) vault.depositFor{value: msg.value}(msg.sender);
    }
}
