specVersion: 1.2.0
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Fields
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000a1"
      abi: Fields
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Reading]
      abis:
        - name: Fields
          file: ./abis/Fields.json
      eventHandlers:
        - event: Read(bytes)
          handler: handleRead
          receipt: true
