// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {SignedCalls} from "./base/SignedCalls.sol";
import {IKeyRegistry} from "./interfaces/IKeyRegistry.sol";
import {ISelfRevocationSink} from "./interfaces/ISelfRevocationSink.sol";
import {Authorization} from "./interfaces/ISignedCalls.sol";
import {Ids} from "./libraries/Ids.sol";

/// @title The key registry
/// @dev Created by `TMLAnchor`.
contract KeyRegistry is IKeyRegistry, SignedCalls {
    /// @dev Who has revoked a key, in one slot, so that `isRevoked` need not read one for each of two scopes.
    struct Revokers {
        address first;
        bool others;
        bool itself;
    }

    bytes32 private constant REVOKE_KEY = keccak256(
        "RevokeKey(bytes32 keyId,uint8 reason,uint64 compromisedAt,bytes32 successor,"
        "address account,uint256 nonce,uint256 deadline)"
    );

    ISelfRevocationSink private immutable ANCHOR = ISelfRevocationSink(msg.sender);

    mapping(bytes32 keyId => Revokers) private _revokers;
    mapping(bytes32 keyId => mapping(address owner => Revocation)) private _revocations;

    constructor() SignedCalls("KeyRegistry") {}

    /// @inheritdoc IKeyRegistry
    function revokeKey(bytes32 keyId, Reason reason, uint64 compromisedAt, bytes32 successor) external {
        _revokeKey(msg.sender, keyId, reason, compromisedAt, successor);
    }

    /// @inheritdoc IKeyRegistry
    function revokeKeyBySig(
        bytes32 keyId,
        Reason reason,
        uint64 compromisedAt,
        bytes32 successor,
        Authorization calldata auth
    ) external {
        address owner = _authorize(abi.encode(REVOKE_KEY, keyId, reason, compromisedAt, successor), auth);
        _revokeKey(owner, keyId, reason, compromisedAt, successor);
    }

    /// @inheritdoc IKeyRegistry
    function areRevoked(ScopedKey[] calldata keys) external view returns (bool[] memory revoked) {
        revoked = new bool[](keys.length);
        for (uint256 i = 0; i < revoked.length; ++i) revoked[i] = isRevoked(keys[i].owner, keys[i].keyId);
    }

    /// @inheritdoc IKeyRegistry
    function wasValidAt(address owner, bytes32 keyId, uint64 time) external view returns (bool) {
        uint64 since = revokedAt(owner, keyId);
        return since == 0 || time < since;
    }

    /// @inheritdoc IKeyRegistry
    function revocationOf(address owner, bytes32 keyId) external view returns (Revocation memory) {
        return _revocations[keyId][owner];
    }

    /// @inheritdoc IKeyRegistry
    function isRevoked(address owner, bytes32 keyId) public view returns (bool) {
        Revokers storage revokers = _revokers[keyId];
        address first = revokers.first;
        if (first == address(0)) return false;
        return revokers.itself || first == owner || (revokers.others && _revocations[keyId][owner].revokedAt != 0);
    }

    /// @inheritdoc IKeyRegistry
    function revokedAt(address owner, bytes32 keyId) public view returns (uint64) {
        uint64 byOwner = _revocations[keyId][owner].revokedAt;
        if (!_revokers[keyId].itself) return byOwner;
        uint64 byItself = _revocations[keyId][address(uint160(uint256(keyId)))].revokedAt;
        return byOwner != 0 && byOwner < byItself ? byOwner : byItself;
    }

    function _revokeKey(address owner, bytes32 keyId, Reason reason, uint64 compromisedAt, bytes32 successor) private {
        if (keyId == 0) revert ZeroKeyId();
        if (_revocations[keyId][owner].revokedAt != 0) revert AlreadyRevoked(owner, keyId);
        if (successor == keyId) revert OwnSuccessor(keyId);

        uint64 time = uint64(block.timestamp);
        if (compromisedAt > time) compromisedAt = time;
        _revocations[keyId][owner] = Revocation(time, compromisedAt, reason, successor);

        Revokers storage revokers = _revokers[keyId];
        if (revokers.first == address(0)) revokers.first = owner;
        else revokers.others = true;
        emit KeyRevoked(owner, keyId, reason, compromisedAt, successor);

        if (keyId == Ids.ofAddress(owner)) {
            revokers.itself = true;
            ANCHOR.noteSelfRevocation(owner);
        }
    }
}
