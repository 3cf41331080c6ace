// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title The anchor interface of TML §8.2
interface ITMLAnchor {
    /// @notice A Merkle root existed at `timestamp`. `lanternStatus` is "LIT" if the batch holds a pause.
    event TMLBatch(
        bytes32 indexed merkleRoot,
        uint256 timestamp,
        string indexed batchId,
        string indexed lanternStatus,
        address publisher
    );

    /// @notice Anchors `root` with the caller as publisher. This proves existence only.
    function anchorBatch(bytes32 root, string calldata batchId, string calldata status) external;
}
