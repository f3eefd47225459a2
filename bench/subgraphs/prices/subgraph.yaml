specVersion: 1.0.0
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Feed
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000fe"
      abi: Feed
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.7
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Price]
      abis:
        - name: Feed
          file: ./abis/Feed.json
      blockHandlers:
        - handler: handleBlock
