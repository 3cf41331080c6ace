// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IDelegationRegistry} from "./IDelegationRegistry.sol";
import {IKeyRegistry} from "./IKeyRegistry.sol";
import {Authorization, ISignedCalls} from "./ISignedCalls.sol";
import {ITMLAnchor} from "./ITMLAnchor.sol";

/// @title Logs whose every anchor is checked to extend the one before (TML §9.2)
/// @notice Each `TMLBatch` is followed by one companion with plain values: `CheckpointAnchored` for a
/// witnessed anchor, `DirectAnchored` for `anchorBatch`. In a witnessed `TMLBatch` the publisher is the log's
/// owner and `batchId` is the batch number in decimal. A log's id starts with its owner: see `Ids.ofLog`.
interface IWitnessedAnchor is ITMLAnchor, ISignedCalls {
    /// @notice What became of a submitted checkpoint. The checks run in this order, so every outcome after
    /// `BadSignature` concerns a checkpoint that the log's signer did sign.
    enum Outcome {
        Anchored,
        UnknownLog,
        Closed,
        // The signer is revoked, by itself or by the owner, or the owner has revoked itself.
        Revoked,
        BadSignature,
        // Smaller than the head.
        Stale,
        // The head itself.
        Duplicate,
        // The head's size with another root or other counts: the signer signed two histories.
        Conflict,
        // A count fell, the new entries are too few to hold the new records and seals, or the size is 2^40 or more.
        BadCounts,
        // `fromSize` is not the head's size: prove again.
        WrongBase,
        // The proof is not signed, so this alone is no evidence of a fork.
        BadProof
    }

    /// @notice The log just after a seal, and the EIP-712 type that its signer signs. Counts run from the start
    /// of the log. `sealedAt` is the vendor's claim, in Unix milliseconds.
    struct Checkpoint {
        bytes32 logId;
        uint64 size;
        bytes32 root;
        uint64 batch;
        uint64 records;
        uint64 pauses;
        uint64 sealedAt;
    }

    /// @param fromSize The size of the head that `proof` starts from: 0 for a log's first anchor.
    /// @param proof The RFC 6962 consistency proof: empty for a log's first anchor.
    struct Submission {
        Checkpoint checkpoint;
        uint64 fromSize;
        bytes32[] proof;
        bytes signature;
    }

    /// @notice All zero for a log that was never opened. `size` to `anchoredAt` are zero until its first anchor.
    /// @param anchoredAt The time of the latest anchor's block, in Unix seconds.
    /// @param lastGoodSize For a closed log, how many entries its owner stands by.
    struct Log {
        address owner;
        address signer;
        uint64 size;
        bytes32 root;
        uint64 batch;
        uint64 records;
        uint64 pauses;
        uint64 anchoredAt;
        bool closed;
        uint64 lastGoodSize;
        bytes32 predecessor;
        bytes32 successor;
    }

    /// @notice The two strings that the `TMLBatch` just before holds only as hashes. `lit` is whether the status
    /// was exactly "LIT". Neither was checked. The root and the publisher are left out to save gas.
    event DirectAnchored(string batchId, bool lit);

    /// @notice The entries from `previousSize` up to `size` were anchored. `lit` is whether `pauses` rose.
    event CheckpointAnchored(
        bytes32 indexed logId,
        address signer,
        uint64 previousSize,
        uint64 size,
        bytes32 root,
        uint64 batch,
        uint64 records,
        uint64 pauses,
        uint64 sealedAt,
        bool lit
    );

    /// @notice Submission `index` of the call changed nothing. Anyone can cause this for any log.
    event CheckpointRejected(
        bytes32 indexed logId,
        address submitter,
        uint256 index,
        uint64 size,
        bytes32 root,
        Outcome reason
    );

    /// @notice `predecessorSize` is the last good size of `predecessor`. Both are 0 without one.
    event LogOpened(
        bytes32 indexed logId,
        address indexed owner,
        address signer,
        string name,
        bytes32 predecessor,
        uint64 predecessorSize
    );

    /// @notice `actor` is the owner, or the delegate of `delegationId`.
    event SignerAppointed(
        bytes32 indexed logId,
        address indexed signer,
        address previousSigner,
        address actor,
        bytes32 delegationId
    );

    event LogClosed(bytes32 indexed logId, uint64 lastGoodSize);
    event HeadPinned(bytes32 indexed logId, uint64 size, bytes32 root);

    error KeyIsRevoked(address key);
    error NotAuthorized(address actor, bytes32 logId);
    error BadNameLength(uint256 length);
    error ZeroSigner();
    error LogExists(bytes32 logId);
    error UnknownLog(bytes32 logId);
    error LogIsClosed(bytes32 logId);
    error NothingAnchored(bytes32 logId);
    error BadPredecessor(bytes32 predecessor);
    error SizeBeyondHead(uint64 size, uint64 headSize);

    /// @notice Too little gas was left to give an ERC-1271 signer its whole allowance.
    error InsufficientGas();

    /// @notice Opens the caller's log `name`, of 1 to 128 bytes, with `signer` as the key that signs checkpoints.
    /// @param predecessor 0, or a closed log of the same owner that has no successor yet.
    function openLog(string calldata name, address signer, bytes32 predecessor) external returns (bytes32 logId);

    function openLogBySig(
        string calldata name,
        address signer,
        bytes32 predecessor,
        Authorization calldata auth
    ) external returns (bytes32 logId);

    /// @notice Replaces the log's signer. The appointment outlasts the delegation under which it was made.
    /// @param delegationId 0 for the owner, or the caller's delegation with `Permissions.APPOINT_SIGNER`.
    function appointSigner(bytes32 logId, address signer, bytes32 delegationId) external;

    function appointSignerBySig(
        bytes32 logId,
        address signer,
        bytes32 delegationId,
        Authorization calldata auth
    ) external;

    /// @notice Ends the log for good. Only its owner may, even after revoking itself. All anchors stay.
    /// @param lastGoodSize At most the head's size. The owner disputes the entries from there on.
    function closeLog(bytes32 logId, uint64 lastGoodSize) external;

    function closeLogBySig(bytes32 logId, uint64 lastGoodSize, Authorization calldata auth) external;

    /// @notice Anchors each valid checkpoint, in order, and reports each other one. Anyone may call.
    /// @dev An ERC-1271 signer may use up to 400,000 gas: add that much to the limit for each.
    function anchorCheckpoints(Submission[] calldata submissions) external returns (Outcome[] memory outcomes);

    /// @notice Keeps the log's present head in `rootAt` for ever. Anyone may call.
    function pinHead(bytes32 logId) external returns (uint64 size, bytes32 root);

    function logOf(bytes32 logId) external view returns (Log memory);

    /// @notice The log's root at `size`, if that is the head, the head before it or a pinned head. Otherwise 0.
    function rootAt(bytes32 logId, uint64 size) external view returns (bytes32);

    /// @notice The key registry, which this contract created.
    function keys() external view returns (IKeyRegistry);

    /// @notice The delegation registry, which this contract created.
    function delegations() external view returns (IDelegationRegistry);
}
