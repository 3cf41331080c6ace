// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Proofs over RFC 6962 Merkle trees, with SHA-256
/// @notice A proof that is wrong in any way gives false. Work is bounded by the tree's height, however long the proof.
/// @dev Both checks climb the tree with `node`, the index of the present node within its level, and `last`, the
/// index of that level's last node. A last node with no sibling moves up unchanged.
library Rfc6962 {
    /// @notice Whether `leaf` is leaf `index` of the tree. It is hashed here, so an inner node cannot pass as a leaf.
    function checkInclusion(
        bytes memory leaf,
        uint256 index,
        bytes32[] calldata path,
        uint256 size,
        bytes32 root
    ) internal pure returns (bool) {
        return checkHashInclusion(sha256(bytes.concat(hex"00", leaf)), index, path, size, root);
    }

    /// @notice As `checkInclusion`, for a leaf hash that the caller computed. Never pass one taken from a proof.
    function checkHashInclusion(
        bytes32 hash,
        uint256 node,
        bytes32[] calldata path,
        uint256 size,
        bytes32 root
    ) internal pure returns (bool) {
        if (node >= size) return false;
        uint256 used = 0;
        for (uint256 last = size - 1; last != 0; last >>= 1) {
            if (node & 1 == 1 || node != last) {
                if (used == path.length) return false;
                hash = node & 1 == 1 ? _hashNode(path[used], hash) : _hashNode(hash, path[used]);
                ++used;
            }
            node >>= 1;
        }
        return used == path.length && hash == root;
    }

    /// @notice Whether the new tree extends the old. Always false from size 0: a first head has nothing to agree with.
    function checkConsistency(
        uint256 oldSize,
        bytes32 oldRoot,
        uint256 newSize,
        bytes32 newRoot,
        bytes32[] calldata proof
    ) internal view returns (bool) {
        if (oldSize == 0 || oldSize > newSize) return false;
        if (oldSize == newSize) return proof.length == 0 && oldRoot == newRoot;
        return _rebuildsRoots(oldSize, oldRoot, newSize, newRoot, proof);
    }

    /// @dev Rebuilds both roots from the largest complete subtree that ends where the old tree does.
    /// Needs `0 < oldSize < newSize`.
    // solhint-disable-next-line function-max-lines
    function _rebuildsRoots(
        uint256 oldSize,
        bytes32 oldRoot,
        uint256 newSize,
        bytes32 newRoot,
        bytes32[] calldata proof
    ) private view returns (bool ok) {
        // Every witnessed anchor runs this loop, and in Solidity it costs several thousand gas more.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            // SHA-256 reads 0x01, the left child and the right child from 0x1f to 0x60. The right child
            // lies over the free memory pointer, which is put back at the end.
            let free := mload(0x40)
            mstore(0x00, 1)

            let node := sub(oldSize, 1)
            let last := sub(newSize, 1)
            for {} and(node, 1) {} {
                node := shr(1, node)
                last := shr(1, last)
            }
            // When that subtree is the whole old tree, the proof leaves out its root.
            let next := proof.offset
            let oldHash := oldRoot
            if node {
                oldHash := calldataload(next)
                next := add(next, 32)
            }
            let newHash := oldHash
            ok := 1
            for {} last {
                node := shr(1, node)
                last := shr(1, last)
            } {
                if and(node, 1) {
                    mstore(0x20, calldataload(next))
                    mstore(0x40, oldHash)
                    ok := and(ok, staticcall(gas(), 2, 0x1f, 65, 0x40, 32))
                    oldHash := mload(0x40)
                    mstore(0x40, newHash)
                    ok := and(ok, staticcall(gas(), 2, 0x1f, 65, 0x40, 32))
                    newHash := mload(0x40)
                    next := add(next, 32)
                    continue
                }
                if lt(node, last) {
                    mstore(0x20, newHash)
                    mstore(0x40, calldataload(next))
                    ok := and(ok, staticcall(gas(), 2, 0x1f, 65, 0x40, 32))
                    newHash := mload(0x40)
                    next := add(next, 32)
                }
            }
            // A short proof was read past its end, which does no harm and fails here.
            ok := and(ok, eq(next, add(proof.offset, shl(5, proof.length))))
            ok := and(ok, and(eq(oldHash, oldRoot), eq(newHash, newRoot)))
            mstore(0x40, free)
        }
    }

    function _hashNode(bytes32 left, bytes32 right) private pure returns (bytes32) {
        return sha256(bytes.concat(hex"01", left, right));
    }
}
