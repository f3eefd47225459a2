specVersion: 1.3.0
description: The mints and transfers of a NEP-171 contract on NEAR, searchable by their metadata
features: [fullTextSearch, ipfsOnEthereumContracts]
schema:
  file: ./schema.graphql
dataSources:
  - kind: near
    name: Collection
    network: near-mainnet
    source:
      account: x.paras.near
      startBlock: 61321189
    context:
      # An IPFS directory of `<token id>.json`. This one holds the samples in ./metadata: put your collection's here.
      metadataDirectory:
        type: String
        data: QmNSsZMRjSU6FYrRG1DGjNBN77TXwVuVub1vxJy3xxkwCV
    mapping:
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/mapping.ts
      entities: [Token, Account, Activity]
      receiptHandlers:
        - handler: handleReceipt
