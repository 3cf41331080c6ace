// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title The permission bits that these contracts act on
/// @notice All higher bits are free for other contracts to give a meaning.
library Permissions {
    uint256 internal constant APPOINT_SIGNER = 1 << 0;
    uint256 internal constant ROTATE_PROFILE = 1 << 1;
    uint256 internal constant REPORT_DRIFT = 1 << 2;
    uint256 internal constant DELEGATE = 1 << 3;
}
