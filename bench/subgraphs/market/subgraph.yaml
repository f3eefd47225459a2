# The benchmark also deploys this with specVersion 0.0.4, which selects the legacy proof of indexing.
specVersion: 1.0.0
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Exchange
    network: mainnet
    source:
      address: "0x00000000000000000000000000000000000000ec"
      abi: Exchange
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.7
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Exchange, Asset, Market, Trader, Candle, AssetDay, Trade]
      abis:
        - name: Exchange
          file: ./abis/Exchange.json
      eventHandlers:
        - event: Traded(indexed address,indexed address,indexed address,uint256,uint256)
          handler: handleTraded
