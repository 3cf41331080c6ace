# The network, addresses and start blocks here are blanks, which index nothing.
# `npm run build:subgraph -- --deployment FOLDER` fills them in, and writes subgraph.deploy.yaml.
specVersion: 1.2.0
description: Anchored AI decision logs, with their keys, delegations and model profiles.
schema:
  file: ./schema.graphql
indexerHints:
  prune: auto
dataSources:
  - kind: ethereum
    name: TMLAnchor
    network: localhost
    source:
      abi: TMLAnchor
      address: "0x0000000000000000000000000000000000000000"
      startBlock: 0
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/anchor.ts
      abis:
        - name: TMLAnchor
          file: ./generated/abis/TMLAnchor.json
      entities:
        - Log
        - Anchor
        - LitSignal
        - DirectAnchor
        - PendingRoot
        - Rejection
        - Pin
        - Appointment
        - LogHour
        - LogDay
        - NetworkHour
        - NetworkDay
        - Key
        - ScopedKey
      eventHandlers:
        - event: LogOpened(indexed bytes32,indexed address,address,string,bytes32,uint64)
          handler: handleLogOpened
        - event: SignerAppointed(indexed bytes32,indexed address,address,address,bytes32)
          handler: handleSignerAppointed
        - event: LogClosed(indexed bytes32,uint64)
          handler: handleLogClosed
        - event: CheckpointAnchored(indexed bytes32,address,uint64,uint64,bytes32,uint64,uint64,uint64,uint64,bool)
          handler: handleCheckpointAnchored
        - event: CheckpointRejected(indexed bytes32,address,uint256,uint64,bytes32,uint8)
          handler: handleCheckpointRejected
        - event: HeadPinned(indexed bytes32,uint64,bytes32)
          handler: handleHeadPinned
        - event: TMLBatch(indexed bytes32,uint256,indexed string,indexed string,address)
          handler: handleTMLBatch
        - event: DirectAnchored(string,bool)
          handler: handleDirectAnchored
  - kind: ethereum
    name: KeyRegistry
    network: localhost
    source:
      abi: KeyRegistry
      address: "0x0000000000000000000000000000000000000000"
      startBlock: 0
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/keys.ts
      abis:
        - name: KeyRegistry
          file: ./generated/abis/KeyRegistry.json
      entities:
        - Key
        - ScopedKey
        - Revocation
      eventHandlers:
        - event: KeyRevoked(indexed address,indexed bytes32,uint8,uint64,bytes32)
          handler: handleKeyRevoked
  - kind: ethereum
    name: DelegationRegistry
    network: localhost
    source:
      abi: DelegationRegistry
      address: "0x0000000000000000000000000000000000000000"
      startBlock: 0
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/delegations.ts
      abis:
        - name: DelegationRegistry
          file: ./generated/abis/DelegationRegistry.json
      entities:
        - Delegation
        - DelegationStep
      eventHandlers:
        - event: DelegationProposed(indexed bytes32,indexed address,indexed address,address,uint8,(address,bytes32,bytes32,uint256,uint64,uint64,address[],uint8,bytes32))
          handler: handleDelegationProposed
        - event: DelegationAccepted(indexed bytes32)
          handler: handleDelegationAccepted
        - event: DelegationCancelled(indexed bytes32,address)
          handler: handleDelegationCancelled
        - event: DelegationWithdrawn(indexed bytes32,address)
          handler: handleDelegationWithdrawn
        - event: TerminationRequested(indexed bytes32,address,bool,bytes32)
          handler: handleTerminationRequested
        - event: DelegationTerminated(indexed bytes32,bool,bytes32)
          handler: handleDelegationTerminated
        - event: DelegationDisputed(indexed bytes32,address,uint32,bytes32)
          handler: handleDelegationDisputed
        - event: ResolutionVoted(indexed bytes32,address,uint32,bool)
          handler: handleResolutionVoted
        - event: DisputeResolved(indexed bytes32,uint32,bool)
          handler: handleDisputeResolved
  - kind: ethereum
    name: ModelProfileRegistry
    network: localhost
    source:
      abi: ModelProfileRegistry
      address: "0x0000000000000000000000000000000000000000"
      startBlock: 0
    mapping:
      kind: ethereum/events
      apiVersion: 0.0.9
      language: wasm/assemblyscript
      file: ./src/profiles.ts
      abis:
        - name: ModelProfileRegistry
          file: ./generated/abis/ModelProfileRegistry.json
      entities:
        - Model
        - Profile
        - DriftReport
        - Log
      eventHandlers:
        - event: ModelRegistered(indexed bytes32,indexed address,string)
          handler: handleModelRegistered
        - event: LogLinked(indexed bytes32,indexed bytes32)
          handler: handleLogLinked
        - event: ProfileRotated(indexed bytes32,uint32,address,bytes32,(bytes32,bytes32,bytes32,bytes32,bytes32,bytes32,bytes32,uint64,uint64,string,string))
          handler: handleProfileRotated
        - event: DriftReported(indexed bytes32,bytes32,uint8,bytes32,address,bytes32)
          handler: handleDriftReported
