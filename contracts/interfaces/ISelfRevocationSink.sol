// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title How the key registry tells the anchor that an address has revoked itself
/// @notice With its own copy, a direct anchor pays for one storage read and no call.
interface ISelfRevocationSink {
    error NotKeyRegistry(address caller);

    /// @notice Only the key registry may call.
    function noteSelfRevocation(address key) external;
}
