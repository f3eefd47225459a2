// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// The part of ERC-721 that the subgraph reads. Anyone may mint.
contract Collection {
    event Transfer(address indexed from, address indexed to, uint256 indexed tokenId);

    mapping(uint256 => address) public ownerOf;
    mapping(uint256 => string) public tokenURI;

    function mint(uint256 tokenId, string calldata uri) external {
        require(ownerOf[tokenId] == address(0), "minted already");
        ownerOf[tokenId] = msg.sender;
        tokenURI[tokenId] = uri;
        emit Transfer(address(0), msg.sender, tokenId);
    }

    function transferFrom(address from, address to, uint256 tokenId) external {
        require(from == msg.sender && ownerOf[tokenId] == from, "not the owner");
        require(to != address(0), "no recipient");
        ownerOf[tokenId] = to;
        emit Transfer(from, to, tokenId);
    }
}
