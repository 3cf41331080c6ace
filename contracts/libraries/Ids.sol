// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title The ids of keys, logs and models
/// @notice The id of a log or a model is its owner's 20 bytes, then 12 bytes of its name's hash. So the owner
/// is known with no look-up, and no name can collide with another owner's.
library Ids {
    uint256 internal constant MAX_NAME_BYTES = 128;

    function ofAddress(address key) internal pure returns (bytes32) {
        return bytes32(uint256(uint160(key)));
    }

    /// @param algorithm "Ed25519", "P-256", "ML-DSA-65" or another name without a colon.
    /// @param publicKey The key's raw bytes. A point on P-256 is compressed.
    function ofKey(string memory algorithm, bytes memory publicKey) internal pure returns (bytes32) {
        return keccak256(bytes.concat(bytes(algorithm), ":", publicKey));
    }

    function ofLog(address owner, string memory name) internal pure returns (bytes32) {
        return _owned(owner, string.concat("log:", name));
    }

    function ofModel(address owner, string memory name) internal pure returns (bytes32) {
        return _owned(owner, string.concat("model:", name));
    }

    /// @notice The only address that can open the log, or register the model, with this id.
    function ownerOf(bytes32 id) internal pure returns (address) {
        return address(bytes20(id));
    }

    function _owned(address owner, string memory label) private pure returns (bytes32) {
        return bytes32(bytes20(owner)) | (keccak256(bytes(label)) >> 160);
    }
}
