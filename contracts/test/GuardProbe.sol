// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IModelProfileRegistry} from "../interfaces/IModelProfileRegistry.sol";
import {TMLGuard} from "../TMLGuard.sol";

/// @title Each of the guard's modifiers alone, and the gas that it costs its caller
contract GuardProbe is TMLGuard {
    constructor(IModelProfileRegistry profiles) TMLGuard(profiles) {}

    function liveKey(address owner, bytes32 keyId) external view returns (uint256) {
        uint256 before = gasleft();
        return before - _liveKey(owner, keyId);
    }

    function delegate(
        bytes32 id,
        address owner,
        bytes32 resource,
        uint256 permissions
    ) external view returns (uint256) {
        uint256 before = gasleft();
        return before - _delegate(id, owner, resource, permissions);
    }

    function goodModel(bytes32 modelId, uint64 maxAnchorAge) external view returns (uint256) {
        uint256 before = gasleft();
        return before - _goodModel(modelId, maxAnchorAge);
    }

    function _liveKey(address owner, bytes32 keyId) private view onlyLiveKey(owner, keyId) returns (uint256) {
        return gasleft();
    }

    function _delegate(
        bytes32 id,
        address owner,
        bytes32 resource,
        uint256 permissions
    ) private view onlyDelegate(id, owner, resource, permissions) returns (uint256) {
        return gasleft();
    }

    function _goodModel(bytes32 modelId, uint64 age) private view onlyGoodModel(modelId, age) returns (uint256) {
        return gasleft();
    }
}
