// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IDelegationRegistry} from "./interfaces/IDelegationRegistry.sol";
import {IKeyRegistry} from "./interfaces/IKeyRegistry.sol";
import {IModelProfileRegistry} from "./interfaces/IModelProfileRegistry.sol";
import {IWitnessedAnchor} from "./interfaces/IWitnessedAnchor.sol";

/// @title Modifiers that ask whether a key, a delegation or a model is in good standing
/// @notice It takes no storage, and imports only interfaces.
abstract contract TMLGuard {
    IWitnessedAnchor internal immutable TML_ANCHOR;
    IKeyRegistry internal immutable TML_KEYS;
    IDelegationRegistry internal immutable TML_DELEGATIONS;
    IModelProfileRegistry internal immutable TML_PROFILES;

    error TMLKeyRevoked(address owner, bytes32 keyId);
    error TMLNotDelegated(bytes32 delegationId, address caller);
    error TMLBadStanding(bytes32 modelId, IModelProfileRegistry.Standing standing);

    /// @notice Neither `owner` nor the key itself has revoked `keyId`. This does not say that the key is the owner's.
    modifier onlyLiveKey(address owner, bytes32 keyId) {
        if (TML_KEYS.isRevoked(owner, keyId)) revert TMLKeyRevoked(owner, keyId);
        _;
    }

    /// @notice The caller may use all of `permissions` on `owner`'s `resource`. Anyone can be the owner of a
    /// delegation, so never let the caller choose `owner`.
    modifier onlyDelegate(bytes32 delegationId, address owner, bytes32 resource, uint256 permissions) {
        if (!TML_DELEGATIONS.isAuthorized(delegationId, owner, msg.sender, resource, permissions)) {
            revert TMLNotDelegated(delegationId, msg.sender);
        }
        _;
    }

    /// @notice The model's profile is neither expired nor locked, its keys are live, and its log is open and was
    /// anchored at most `maxAnchorAge` seconds ago.
    modifier onlyGoodModel(bytes32 modelId, uint64 maxAnchorAge) {
        _checkStanding(modelId, maxAnchorAge);
        _;
    }

    /// @param profiles The model-profile registry. It names the other contracts, so the four always belong together.
    constructor(IModelProfileRegistry profiles) {
        TML_PROFILES = profiles;
        TML_ANCHOR = profiles.anchor();
        TML_KEYS = TML_ANCHOR.keys();
        TML_DELEGATIONS = TML_ANCHOR.delegations();
    }

    function _checkStanding(bytes32 modelId, uint64 maxAnchorAge) private view {
        IModelProfileRegistry.Standing standing = TML_PROFILES.standingOf(modelId, maxAnchorAge);
        if (standing != IModelProfileRegistry.Standing.Good) revert TMLBadStanding(modelId, standing);
    }
}
