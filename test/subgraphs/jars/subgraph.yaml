specVersion: 1.2.0
features: [fullTextSearch]
indexerHints:
  prune: never
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Factory
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000fa"
      abi: Jars
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Jar]
      abis: [{ name: Jars, file: ./abi.json }]
      eventHandlers: [{ event: Created(address), handler: handleCreated }]
templates:
  - kind: ethereum
    name: JarContract
    network: mainnet
    source:
      abi: Jars
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Jar, Fill]
      abis: [{ name: Jars, file: ./abi.json }]
      eventHandlers: [{ event: Filled(uint256), handler: handleFilled }]
