specVersion: 1.3.0
description: Posts, and who follows whom
schema:
  file: ./schema.graphql
dataSources:
  - kind: ethereum
    name: Network
    network: demo
    source:
      # The first contract that anvil's fourth account creates.
      address: "0x057ef64E23666F000b34aE31332854aCBd1c8544"
      abi: Network
      startBlock: 1
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Profile, Follow, Post]
      abis:
        - name: Network
          file: ./abis/Network.json
      eventHandlers:
        - event: Posted(indexed address,string)
          handler: handlePosted
        - event: Followed(indexed address,indexed address,bool)
          handler: handleFollowed
