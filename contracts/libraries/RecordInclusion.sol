// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IWitnessedAnchor} from "../interfaces/IWitnessedAnchor.sol";
import {Rfc6962} from "./Rfc6962.sol";

/// @title Whether a DecisionRecord is in an anchored log (TML §9.1)
/// @notice A proof against a log's head still passes after one more anchor, so a transaction in flight survives
/// it. A proof against a head that was pinned with `pinHead` passes for ever.
library RecordInclusion {
    enum Status {
        // The anchor holds no root at the proof's size: prove against the present head.
        UnknownHead,
        // The path does not lead from this record to that root.
        NotIncluded,
        // It was anchored, but the owner has since closed the log and does not stand by this entry.
        Disputed,
        Included
    }

    /// @param index The record's position in the log, from 0. Seals and events count.
    /// @param timestamp The record's `timestamp`, in Unix milliseconds.
    /// @param size The size of the head to which `path` leads.
    struct Proof {
        bytes32 logId;
        uint64 index;
        uint64 timestamp;
        uint64 size;
        bytes32[] path;
    }

    /// @dev The leaf's version, then the leaf type of a DecisionRecord: no seal or event can pass as one.
    bytes2 private constant RECORD_LEAF = 0x0100;

    /// @notice Anyone can open a log, so also check that `proof.logId` is one that you trust.
    /// @param recordHash The SHA-256 of the record's RFC 8785 bytes.
    function check(IWitnessedAnchor anchor, bytes32 recordHash, Proof calldata proof) internal view returns (Status) {
        bytes32 root = anchor.rootAt(proof.logId, proof.size);
        if (root == 0) return Status.UnknownHead;
        if (!_leadsTo(root, recordHash, proof)) return Status.NotIncluded;
        IWitnessedAnchor.Log memory log = anchor.logOf(proof.logId);
        return log.closed && proof.index >= log.lastGoodSize ? Status.Disputed : Status.Included;
    }

    function _leadsTo(bytes32 root, bytes32 recordHash, Proof calldata proof) private pure returns (bool) {
        bytes memory leaf = abi.encodePacked(RECORD_LEAF, proof.timestamp, recordHash);
        return Rfc6962.checkInclusion(leaf, proof.index, proof.path, proof.size, root);
    }
}
