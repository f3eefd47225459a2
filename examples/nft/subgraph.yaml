specVersion: 1.3.0
description: The owners of an ERC-721 collection, with each token's metadata from IPFS
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Collection
    network: demo
    source:
      # The first contract that anvil's third account creates.
      address: "0x663F3ad617193148711d28f5334eE4Ed07016602"
      abi: Collection
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/collection.ts
      entities: [Token, Owner]
      abis:
        - name: Collection
          file: ./abis/Collection.json
      eventHandlers:
        - event: Transfer(indexed address,indexed address,indexed uint256)
          handler: handleTransfer
templates:
  - kind: file/ipfs
    name: MetadataFile
    mapping:
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/metadata.ts
      handler: handleMetadata
      entities: [Metadata, Trait]
      abis:
        - name: Collection
          file: ./abis/Collection.json
