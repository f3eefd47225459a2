specVersion: 1.3.0
description: The balances and transfers of one ERC-20 token
indexerHints:
  prune: never
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Token
    network: demo
    source:
      # The first contract that anvil's first account creates.
      address: "0x5FbDB2315678afecb367f032d93F642f64180aa3"
      abi: ERC20
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Token, Account, Transfer]
      abis:
        - name: ERC20
          file: ./abis/ERC20.json
      eventHandlers:
        - event: Transfer(indexed address,indexed address,uint256)
          handler: handleTransfer
