# Records what handlers see of test/contracts/Counter.sol.
specVersion: 1.0.0
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum/contract
    name: Counter
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000aa"
      abi: Counter
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.7
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Addition, Call]
      abis:
        - name: Counter
          file: ./abi.json
      eventHandlers:
        - event: Added(indexed address,uint256)
          handler: handleAdded
          receipt: true
      callHandlers:
        - function: add(uint256)
          handler: handleAdd
