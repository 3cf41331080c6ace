// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Authorization, ISignedCalls} from "./ISignedCalls.sol";
import {IWitnessedAnchor} from "./IWitnessedAnchor.sol";

// Fields are in the order in which a signer reads them.
// solhint-disable gas-struct-packing

/// @title Each model's append-only lineage of profiles, and its drift (PQAI §3, §8, Annex J)
/// @notice A model's id starts with its owner: see `Ids.ofModel`. Times and ticks are Unix seconds.
/// An owner that has revoked itself can change nothing.
interface IModelProfileRegistry is ISignedCalls {
    enum Drift {
        None,
        Warning,
        Critical
    }

    /// @notice `Good`, or else the first of these faults that applies.
    enum Standing {
        // Not registered, or without a profile.
        Unknown,
        Good,
        Locked,
        Expired,
        // It has no log, or its log is closed.
        NoOpenLog,
        // Its owner or its log's signer is revoked.
        Revoked,
        // Its log has no anchor that is recent enough.
        Quiet
    }

    /// @param profileHash Names the profile. It is not 0, and is used once in a lineage.
    /// @param parent The `profileHash` of the present head, or 0 for the first profile.
    /// @param schemaHash The hash of the CTS alignment schema. This and the other hashes are 0 where there is none.
    /// @param alignmentTick Not before the parent's, and at most a day ahead of the chain's clock.
    /// @param expiryTick The last second of validity. Not before `alignmentTick`.
    /// @param uri Where the profile is published: at most 512 bytes.
    /// @param reason Why it was made, such as "fine_tune": at most 256 bytes.
    struct Profile {
        bytes32 profileHash;
        bytes32 parent;
        bytes32 modelHash;
        bytes32 configHash;
        bytes32 fingerprintHash;
        bytes32 probeSetHash;
        bytes32 schemaHash;
        uint64 alignmentTick;
        uint64 expiryTick;
        string uri;
        string reason;
    }

    /// @param version The profile's place in the lineage, from 1. It is 0, as is all else, for no profile.
    /// @param activatedAt The time of the block that recorded it.
    /// @param drift The latest report on this profile.
    /// @param driftAt When that was reported, or 0.
    struct ProfileRecord {
        uint32 version;
        uint64 activatedAt;
        Drift drift;
        uint64 driftAt;
        Profile profile;
    }

    /// @notice All zero for a model that was never registered.
    /// @param logId The log that was linked last, or 0.
    /// @param version How many profiles it has had.
    /// @param head The `profileHash` of the latest.
    struct Model {
        address owner;
        bytes32 logId;
        uint32 version;
        bytes32 head;
        Drift drift;
        string name;
    }

    event ModelRegistered(bytes32 indexed modelId, address indexed owner, string name);
    event LogLinked(bytes32 indexed modelId, bytes32 indexed logId);

    /// @notice Drift is `None` again. `actor` is the owner, or the delegate of `delegationId`.
    event ProfileRotated(bytes32 indexed modelId, uint32 version, address actor, bytes32 delegationId, Profile profile);

    event DriftReported(
        bytes32 indexed modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        address actor,
        bytes32 delegationId
    );

    error KeyIsRevoked(address key);
    error NotAuthorized(address actor, bytes32 modelId);
    error BadNameLength(uint256 length);
    error ModelExists(bytes32 modelId);
    error UnknownModel(bytes32 modelId);
    error NotOwnOpenLog(bytes32 logId);
    error LogAlreadyLinked(bytes32 logId, bytes32 modelId);
    error NotHead(bytes32 profileHash, bytes32 head);
    error ProfileNotNew(bytes32 profileHash);
    error FingerprintNotNew(bytes32 fingerprintHash);
    error BadTicks(uint64 alignmentTick, uint64 expiryTick);
    error TextTooLong();
    error NoProfile(bytes32 modelId);
    error ModelLocked(bytes32 modelId);

    /// @notice Registers the caller's model `name`, of 1 to 128 bytes, and links `logId` unless that is 0.
    function registerModel(string calldata name, bytes32 logId) external returns (bytes32 modelId);

    function registerModelBySig(
        string calldata name,
        bytes32 logId,
        Authorization calldata auth
    ) external returns (bytes32 modelId);

    /// @notice The owner makes one of its open logs the model's log. A log belongs to one model for ever, so
    /// earlier logs still lead to this one.
    function linkLog(bytes32 modelId, bytes32 logId) external;

    function linkLogBySig(bytes32 modelId, bytes32 logId, Authorization calldata auth) external;

    /// @notice Adds a profile, the first one too, and lifts any lock. After a lock, a fingerprint must differ from
    /// the locked profile's (PQAI §8.4).
    /// @param delegationId 0 for the owner, or the caller's delegation with `Permissions.ROTATE_PROFILE`.
    function rotateProfile(bytes32 modelId, Profile calldata profile, bytes32 delegationId) external;

    function rotateProfileBySig(
        bytes32 modelId,
        Profile calldata profile,
        bytes32 delegationId,
        Authorization calldata auth
    ) external;

    /// @notice Sets the drift of the head, which `profileHash` must name. `Critical` locks the model.
    /// @param delegationId 0 for the owner, or the caller's delegation with `Permissions.REPORT_DRIFT`.
    function reportDrift(
        bytes32 modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        bytes32 delegationId
    ) external;

    function reportDriftBySig(
        bytes32 modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        bytes32 delegationId,
        Authorization calldata auth
    ) external;

    function modelOf(bytes32 modelId) external view returns (Model memory);

    /// @notice The model to which `logId` was linked and when, or zeros.
    function modelOfLog(bytes32 logId) external view returns (bytes32 modelId, uint64 linkedAt);

    function profileOf(bytes32 modelId, uint32 version) external view returns (ProfileRecord memory);

    /// @notice The last profile recorded at or before `time`, whether or not it had expired by then.
    function profileAt(bytes32 modelId, uint64 time) external view returns (ProfileRecord memory);

    /// @param maxAnchorAge How many seconds ago the model's log may last have been anchored.
    function standingOf(bytes32 modelId, uint64 maxAnchorAge) external view returns (Standing);

    /// @notice The anchor that holds the logs. It names the other two registries.
    function anchor() external view returns (IWitnessedAnchor);
}
