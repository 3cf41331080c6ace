// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Authorization, ISignedCalls} from "./ISignedCalls.sol";

/// @title Permanent revocation of keys of any algorithm (TML §11.3)
/// @notice A revocation is scoped by the owner who made it, and says nothing to those who ask about another
/// owner. The exception is an address that revokes its own id: that holds in every scope.
/// An address's key id is the address, padded on the left. For other keys see `Ids.ofKey`.
/// Times are Unix seconds.
interface IKeyRegistry is ISignedCalls {
    enum Reason {
        Unspecified,
        Compromised,
        Superseded,
        Retired,
        Lost
    }

    /// @param revokedAt The block's time, or 0 if there is no revocation.
    /// @param compromisedAt The revoker's claim, or 0. It never changes what was valid.
    /// @param successor The id of the key that takes over, or 0. A thief can revoke a stolen address too,
    /// so trust a successor only in the scope of an owner whom you trust.
    struct Revocation {
        uint64 revokedAt;
        uint64 compromisedAt;
        Reason reason;
        bytes32 successor;
    }

    struct ScopedKey {
        address owner;
        bytes32 keyId;
    }

    /// @notice `owner` revoked a key. If `keyId` is the owner's own id, the key is revoked for everyone.
    event KeyRevoked(
        address indexed owner,
        bytes32 indexed keyId,
        Reason reason,
        uint64 compromisedAt,
        bytes32 successor
    );

    error AlreadyRevoked(address owner, bytes32 keyId);
    error ZeroKeyId();
    error OwnSuccessor(bytes32 keyId);

    /// @notice Revokes `keyId` in the caller's scope, for good.
    /// @param compromisedAt A time after this block's is recorded as the block's, so that a fast clock
    /// cannot hold up a revocation.
    function revokeKey(bytes32 keyId, Reason reason, uint64 compromisedAt, bytes32 successor) external;

    function revokeKeyBySig(
        bytes32 keyId,
        Reason reason,
        uint64 compromisedAt,
        bytes32 successor,
        Authorization calldata auth
    ) external;

    /// @notice Whether `owner`, or the key itself, has revoked `keyId`.
    /// @dev Reads one storage slot. It reads a second only if two or more owners have revoked this key.
    function isRevoked(address owner, bytes32 keyId) external view returns (bool);

    /// @notice `isRevoked` for each of `keys`.
    function areRevoked(ScopedKey[] calldata keys) external view returns (bool[] memory revoked);

    /// @notice When `owner` or the key itself first revoked `keyId`, or 0 if neither has.
    function revokedAt(address owner, bytes32 keyId) external view returns (uint64);

    /// @notice Whether `time` lies before any revocation. A claimed time of compromise does not count.
    function wasValidAt(address owner, bytes32 keyId, uint64 time) external view returns (bool);

    /// @notice The revocation that `owner` itself made. Pass an address as its own owner for a self-revocation.
    function revocationOf(address owner, bytes32 keyId) external view returns (Revocation memory);
}
