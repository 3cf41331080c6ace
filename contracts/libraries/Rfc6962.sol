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
        if (proof.length == 0) return false;

        // Both sizes are at least 1.
        unchecked {
            // When the old tree is itself a node of the new one, the proof leaves out its root.
            (bytes32 oldHash, bytes32 newHash, bool fits) = oldSize & (oldSize - 1) == 0
                ? _climb(oldRoot, oldSize - 1, newSize - 1, proof)
                : _climb(proof[0], oldSize - 1, newSize - 1, proof[1:]);
            return fits && oldHash == oldRoot && newHash == newRoot;
        }
    }

    /// @dev Rebuilds both roots from `start`, the largest complete subtree that ends with leaf `node`.
    /// `fits` is whether there were exactly as many siblings as the sizes call for.
    function _climb(
        bytes32 start,
        uint256 node,
        uint256 last,
        bytes32[] calldata siblings
    ) private view returns (bytes32 oldHash, bytes32 newHash, bool fits) {
        // Every witnessed anchor runs this loop, and in Solidity it costs several thousand gas more.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            function parent(left, right) -> hash {
                let input := mload(0x40)
                mstore(add(input, 1), left)
                mstore(add(input, 33), right)
                if iszero(staticcall(gas(), 2, input, 65, 0, 32)) {
                    revert(0, 0)
                }
                hash := mload(0)
            }

            mstore8(mload(0x40), 1)
            for {} and(node, 1) {} {
                node := shr(1, node)
                last := shr(1, last)
            }
            oldHash := start
            newHash := start
            let next := siblings.offset
            let end := add(next, shl(5, siblings.length))
            for {} last {
                node := shr(1, node)
                last := shr(1, last)
            } {
                if and(node, 1) {
                    oldHash := parent(calldataload(next), oldHash)
                    newHash := parent(calldataload(next), newHash)
                    next := add(next, 32)
                    continue
                }
                if lt(node, last) {
                    newHash := parent(newHash, calldataload(next))
                    next := add(next, 32)
                }
            }
            // A short proof was read past its end, which does no harm and fails here.
            fits := eq(next, end)
        }
    }

    function _hashNode(bytes32 left, bytes32 right) private pure returns (bytes32) {
        return sha256(bytes.concat(hex"01", left, right));
    }
}
