specVersion: 1.3.0
features: [ipfsOnEthereumContracts]
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Probe
    network: test
    source:
      abi: Empty
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Result]
      abis:
        - name: Empty
          file: ./empty.json
      blockHandlers:
        - handler: describeBlock
