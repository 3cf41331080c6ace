// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IWitnessedAnchor} from "../interfaces/IWitnessedAnchor.sol";
import {Ids} from "../libraries/Ids.sol";
import {RecordInclusion} from "../libraries/RecordInclusion.sol";
import {Rfc6962} from "../libraries/Rfc6962.sol";

/// @title The libraries' internal functions, for tests to call
contract LibraryProbe {
    function checkRecord(
        IWitnessedAnchor anchor,
        bytes32 recordHash,
        RecordInclusion.Proof calldata proof
    ) external view returns (RecordInclusion.Status) {
        return RecordInclusion.check(anchor, recordHash, proof);
    }

    function checkConsistency(
        uint256 oldSize,
        bytes32 oldRoot,
        uint256 newSize,
        bytes32 newRoot,
        bytes32[] calldata proof
    ) external view returns (bool) {
        return Rfc6962.checkConsistency(oldSize, oldRoot, newSize, newRoot, proof);
    }

    function checkInclusion(
        bytes calldata leaf,
        uint256 index,
        bytes32[] calldata path,
        uint256 size,
        bytes32 root
    ) external pure returns (bool) {
        return Rfc6962.checkInclusion(leaf, index, path, size, root);
    }

    function checkHashInclusion(
        bytes32 leafHash,
        uint256 index,
        bytes32[] calldata path,
        uint256 size,
        bytes32 root
    ) external pure returns (bool) {
        return Rfc6962.checkHashInclusion(leafHash, index, path, size, root);
    }

    function keyId(string calldata algorithm, bytes calldata publicKey) external pure returns (bytes32) {
        return Ids.ofKey(algorithm, publicKey);
    }
}
