# Tests edit the sources and handlers of this manifest, which needs no new build.
specVersion: 1.2.0
features: [ipfsOnEthereumContracts]
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Main
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000a1"
      abi: Probe
      startBlock: 1
    mapping: &mapping
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Note]
      abis:
        - name: Probe
          file: ./abis/Probe.json
      eventHandlers:
        - event: Run(string)
          handler: handleRun
templates:
  - kind: ethereum
    name: Child
    network: mainnet
    source:
      abi: Probe
    mapping: *mapping
  - kind: file/ipfs
    name: File
    mapping:
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Document]
      abis:
        - name: Probe
          file: ./abis/Probe.json
      handler: handleFile
