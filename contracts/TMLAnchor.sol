// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {Memory} from "@openzeppelin/contracts/utils/Memory.sol";
import {Logs} from "./base/Logs.sol";
import {SignedCalls} from "./base/SignedCalls.sol";
import {ISelfRevocationSink} from "./interfaces/ISelfRevocationSink.sol";
import {ITMLAnchor} from "./interfaces/ITMLAnchor.sol";
import {IWitnessedAnchor} from "./interfaces/IWitnessedAnchor.sol";
import {Ids} from "./libraries/Ids.sol";
import {Rfc6962} from "./libraries/Rfc6962.sol";

/// @title Direct and witnessed anchors, with no admin, proxy or fee
contract TMLAnchor is Logs, ISelfRevocationSink {
    bytes32 private constant CHECKPOINT = keccak256(
        "Checkpoint(bytes32 logId,uint64 size,bytes32 root,uint64 batch,uint64 records,uint64 pauses,"
        "uint64 sealedAt)"
    );
    bytes32 private constant LIT = keccak256("LIT");
    bytes32 private constant DIM = keccak256("DIM");

    /// @dev Enough for a multisig, or for a P-256 wallet on a chain without the precompile.
    uint256 private constant WALLET_GAS = 400_000;

    /// @dev A call passes on at most 63/64 of the gas that is left (EIP-150), and itself costs a little.
    uint256 private constant WALLET_GAS_NEEDED = WALLET_GAS + WALLET_GAS / 63 + 1_000;

    /// @dev 1 for an address that has revoked itself. A whole word is cheaper to read than a `bool`.
    mapping(address key => uint256) private _selfRevoked;

    constructor() SignedCalls("TMLAnchor") {}

    /// @inheritdoc ITMLAnchor
    function anchorBatch(bytes32 root, string calldata batchId, string calldata status) external {
        if (_selfRevoked[msg.sender] != 0) revert KeyIsRevoked(msg.sender);
        bytes32 batchTopic = TMLBatch.selector;
        bytes32 directTopic = DirectAnchored.selector;
        bytes32 lit = LIT;

        // Emits `TMLBatch` and `DirectAnchored`. With `emit`, the transaction would pass 30,000 gas.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let data := mload(0x40)
            calldatacopy(data, status.offset, status.length)
            let statusHash := keccak256(data, status.length)

            let text := add(data, 0x60)
            calldatacopy(text, batchId.offset, batchId.length)
            mstore(add(text, batchId.length), 0)

            mstore(0x00, timestamp())
            mstore(0x20, caller())
            log4(0x00, 0x40, batchTopic, root, keccak256(text, batchId.length), statusHash)

            mstore(data, 0x40)
            mstore(add(data, 0x20), eq(statusHash, lit))
            mstore(add(data, 0x40), batchId.length)
            log1(data, and(add(batchId.length, 0x7f), not(0x1f)), directTopic)
        }
    }

    /// @inheritdoc IWitnessedAnchor
    function anchorCheckpoints(Submission[] calldata submissions) external returns (Outcome[] memory outcomes) {
        outcomes = new Outcome[](submissions.length);
        Memory.Pointer free = Memory.getFreeMemoryPointer();
        for (uint256 i = 0; i < outcomes.length; ++i) {
            // No submission's memory is needed again, and its price grows with the square of its size.
            Memory.unsafeSetFreeMemoryPointer(free);
            Submission calldata submission = submissions[i];
            Checkpoint memory next = submission.checkpoint;
            Outcome outcome = _witness(next, submission);
            if (outcome == Outcome.Anchored) continue;
            outcomes[i] = outcome;
            emit CheckpointRejected(next.logId, msg.sender, i, next.size, next.root, outcome);
        }
    }

    /// @inheritdoc ISelfRevocationSink
    function noteSelfRevocation(address key) external {
        if (msg.sender != address(KEYS)) revert NotKeyRegistry(msg.sender);
        _selfRevoked[key] = 1;
    }

    function _witness(Checkpoint memory next, Submission calldata submission) private returns (Outcome) {
        StoredLog storage log = _logs[next.logId];
        bytes32 digest = _hashTypedDataV4(keccak256(abi.encode(CHECKPOINT, next)));
        address signer = _recover(digest, submission.signature);
        bool signedByKey = log.heads[signer].open;
        if (!signedByKey) {
            signer = log.signer;
            if (signer == address(0)) return Outcome.UnknownLog;
            if (log.closed) return Outcome.Closed;
        }
        if (_isRevoked(Ids.ownerOf(next.logId), signer)) return Outcome.Revoked;
        if (!signedByKey && !_isSignedByWallet(signer, digest, submission.signature)) return Outcome.BadSignature;
        return _extend(log, signer, next, submission);
    }

    function _extend(
        StoredLog storage log,
        address signer,
        Checkpoint memory next,
        Submission calldata submission
    ) private returns (Outcome outcome) {
        Head storage stored = log.heads[signer];
        Head memory head = stored;
        outcome = _compare(head, log.roots[head.turn], next, submission);
        if (outcome != Outcome.Anchored) return outcome;

        log.roots[head.turn ^ 1] = next.root;
        // `_countsFit` has bounded each count by the size, and the size by 40 bits.
        stored.size = uint40(next.size);
        stored.batch = uint40(next.batch);
        stored.records = uint40(next.records);
        stored.pauses = uint40(next.pauses);
        stored.previousSize = head.size;
        stored.anchoredAt = uint40(block.timestamp);
        stored.turn = head.turn ^ 1;
        _announce(next, signer, head.size, next.pauses > head.pauses);
    }

    function _announce(Checkpoint memory next, address signer, uint64 previousSize, bool lit) private {
        _emitBatch(next.root, next.batch, lit ? LIT : DIM, Ids.ownerOf(next.logId));
        emit CheckpointAnchored(
            next.logId,
            signer,
            previousSize,
            next.size,
            next.root,
            next.batch,
            next.records,
            next.pauses,
            next.sealedAt,
            lit
        );
    }

    /// @dev Emits `TMLBatch` with `batch` in decimal as its id. Topics are hashes, so no string need be built.
    function _emitBatch(bytes32 root, uint256 batch, bytes32 statusHash, address publisher) private {
        bytes32 topic = TMLBatch.selector;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := 0x20
            for {} batch {
                batch := div(batch, 10)
            } {
                start := sub(start, 1)
                mstore8(start, add(0x30, mod(batch, 10)))
            }
            let idHash := keccak256(start, sub(0x20, start))
            mstore(0x00, timestamp())
            mstore(0x20, shr(96, shl(96, publisher)))
            log4(0x00, 0x40, topic, root, idHash, statusHash)
        }
    }

    function _isRevoked(address owner, address signer) private view returns (bool) {
        return _selfRevoked[owner] != 0 || KEYS.isRevoked(owner, Ids.ofAddress(signer));
    }

    /// @dev ERC-1271 with bounded gas and a bounded answer, so that no wallet can fail another log's checkpoint.
    function _isSignedByWallet(
        address wallet,
        bytes32 digest,
        bytes calldata signature
    ) private view returns (bool ok) {
        if (wallet.code.length == 0) return false;
        bytes memory query = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        bytes32 accepted = IERC1271.isValidSignature.selector;
        // Otherwise a submitter could starve an honest wallet, and have its signature reported as bad.
        if (gasleft() < WALLET_GAS_NEEDED) revert InsufficientGas();
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            ok := staticcall(WALLET_GAS, wallet, add(query, 0x20), mload(query), 0, 0x20)
            ok := and(ok, and(gt(returndatasize(), 0x1f), eq(mload(0), accepted)))
        }
    }

    function _compare(
        Head memory head,
        bytes32 root,
        Checkpoint memory next,
        Submission calldata submission
    ) private view returns (Outcome) {
        if (next.size <= head.size) return _whyNotNewer(head, root, next);
        if (!_countsFit(head, next)) return Outcome.BadCounts;
        if (submission.fromSize != head.size) return Outcome.WrongBase;
        bool proven =
            head.size == 0
                ? submission.proof.length == 0
                : Rfc6962.checkConsistency(head.size, root, next.size, next.root, submission.proof);
        return proven ? Outcome.Anchored : Outcome.BadProof;
    }

    function _whyNotNewer(Head memory head, bytes32 root, Checkpoint memory next) private pure returns (Outcome) {
        if (next.size < head.size) return Outcome.Stale;
        if (next.size == 0) return Outcome.BadCounts;
        bool same =
            next.root == root && next.batch == head.batch && next.records == head.records && next.pauses == head.pauses;
        return same ? Outcome.Duplicate : Outcome.Conflict;
    }

    /// @dev Each new batch has a seal and at least one other entry, and each new pause is a new record.
    function _countsFit(Head memory head, Checkpoint memory next) private pure returns (bool) {
        if (next.size > type(uint40).max) return false;
        if (next.batch <= head.batch || next.records < head.records || next.pauses < head.pauses) return false;
        // No count fell, and sums of 64-bit values fit in 256 bits.
        unchecked {
            uint256 entries = next.size - head.size;
            uint256 seals = next.batch - head.batch;
            uint256 records = next.records - head.records;
            return 2 * seals <= entries && seals + records <= entries && next.pauses - head.pauses <= records;
        }
    }
}
