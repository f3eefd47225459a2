specVersion: 1.3.0
schema:
  file: ./schema.graphql
dataSources:
  - kind: near
    name: Everything
    network: near-mainnet
    source:
      accounts:
        suffixes: [near]
      startBlock: 100
    mapping:
      apiVersion: 0.0.5
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Trigger, Counter]
      receiptHandlers:
        - handler: handleReceipt
      blockHandlers:
        - handler: handleBlock
