// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {SignedCalls} from "./base/SignedCalls.sol";
import {IDelegationRegistry} from "./interfaces/IDelegationRegistry.sol";
import {IKeyRegistry} from "./interfaces/IKeyRegistry.sol";
import {IModelProfileRegistry} from "./interfaces/IModelProfileRegistry.sol";
import {Authorization} from "./interfaces/ISignedCalls.sol";
import {IWitnessedAnchor} from "./interfaces/IWitnessedAnchor.sol";
import {Ids} from "./libraries/Ids.sol";
import {Permissions} from "./libraries/Permissions.sol";

/// @title The model-profile registry
contract ModelProfileRegistry is IModelProfileRegistry, SignedCalls {
    /// @dev `lineage[0]` stays empty, and so stands for "no profile".
    struct StoredModel {
        bool registered;
        uint32 version;
        bytes32 logId;
        string name;
        mapping(uint32 version => ProfileRecord) lineage;
        mapping(bytes32 profileHash => bool) used;
    }

    struct Link {
        bytes32 modelId;
        uint64 linkedAt;
    }

    uint256 private constant MAX_URI_BYTES = 512;
    uint256 private constant MAX_REASON_BYTES = 256;

    /// @dev Ticks never fall, so one far in the future would bind every later profile. Clocks do differ a little.
    uint256 private constant MAX_TICK_LEAD = 1 days;

    bytes32 private constant REGISTER_MODEL = keccak256(
        "RegisterModel(string name,bytes32 logId,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant LINK_LOG = keccak256(
        "LinkLog(bytes32 modelId,bytes32 logId,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant PROFILE = keccak256(
        "Profile(bytes32 profileHash,bytes32 parent,bytes32 modelHash,bytes32 configHash,bytes32 fingerprintHash,"
        "bytes32 probeSetHash,bytes32 schemaHash,uint64 alignmentTick,uint64 expiryTick,string uri,string reason)"
    );
    bytes32 private constant ROTATE_PROFILE = keccak256(
        "RotateProfile(bytes32 modelId,Profile profile,bytes32 delegationId,"
        "address account,uint256 nonce,uint256 deadline)"
        "Profile(bytes32 profileHash,bytes32 parent,bytes32 modelHash,bytes32 configHash,bytes32 fingerprintHash,"
        "bytes32 probeSetHash,bytes32 schemaHash,uint64 alignmentTick,uint64 expiryTick,string uri,string reason)"
    );
    bytes32 private constant REPORT_DRIFT = keccak256(
        "ReportDrift(bytes32 modelId,bytes32 profileHash,uint8 drift,bytes32 evidence,bytes32 delegationId,"
        "address account,uint256 nonce,uint256 deadline)"
    );

    IWitnessedAnchor private immutable ANCHOR;
    IKeyRegistry private immutable KEYS;
    IDelegationRegistry private immutable DELEGATIONS;

    mapping(bytes32 modelId => StoredModel) private _models;
    mapping(bytes32 logId => Link) private _links;

    constructor(IWitnessedAnchor anchor_) SignedCalls("ModelProfileRegistry") {
        ANCHOR = anchor_;
        KEYS = anchor_.keys();
        DELEGATIONS = anchor_.delegations();
    }

    /// @inheritdoc IModelProfileRegistry
    function registerModel(string calldata name, bytes32 logId) external returns (bytes32) {
        return _registerModel(msg.sender, name, logId);
    }

    /// @inheritdoc IModelProfileRegistry
    function registerModelBySig(
        string calldata name,
        bytes32 logId,
        Authorization calldata auth
    ) external returns (bytes32) {
        return _registerModel(_authorize(abi.encode(REGISTER_MODEL, keccak256(bytes(name)), logId), auth), name, logId);
    }

    /// @inheritdoc IModelProfileRegistry
    function linkLog(bytes32 modelId, bytes32 logId) external {
        _linkLog(msg.sender, modelId, logId);
    }

    /// @inheritdoc IModelProfileRegistry
    function linkLogBySig(bytes32 modelId, bytes32 logId, Authorization calldata auth) external {
        _linkLog(_authorize(abi.encode(LINK_LOG, modelId, logId), auth), modelId, logId);
    }

    /// @inheritdoc IModelProfileRegistry
    function rotateProfile(bytes32 modelId, Profile calldata profile, bytes32 delegationId) external {
        _rotateProfile(msg.sender, modelId, profile, delegationId);
    }

    /// @inheritdoc IModelProfileRegistry
    function rotateProfileBySig(
        bytes32 modelId,
        Profile calldata profile,
        bytes32 delegationId,
        Authorization calldata auth
    ) external {
        address actor = _authorize(abi.encode(ROTATE_PROFILE, modelId, _hashProfile(profile), delegationId), auth);
        _rotateProfile(actor, modelId, profile, delegationId);
    }

    /// @inheritdoc IModelProfileRegistry
    function reportDrift(
        bytes32 modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        bytes32 delegationId
    ) external {
        _reportDrift(msg.sender, modelId, profileHash, drift, evidence, delegationId);
    }

    /// @inheritdoc IModelProfileRegistry
    function reportDriftBySig(
        bytes32 modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        bytes32 delegationId,
        Authorization calldata auth
    ) external {
        address actor = _authorize(abi.encode(REPORT_DRIFT, modelId, profileHash, drift, evidence, delegationId), auth);
        _reportDrift(actor, modelId, profileHash, drift, evidence, delegationId);
    }

    /// @inheritdoc IModelProfileRegistry
    function modelOf(bytes32 modelId) external view returns (Model memory result) {
        StoredModel storage model = _models[modelId];
        if (!model.registered) return result;
        ProfileRecord storage head = model.lineage[model.version];
        return
            Model(Ids.ownerOf(modelId), model.logId, model.version, head.profile.profileHash, head.drift, model.name);
    }

    /// @inheritdoc IModelProfileRegistry
    function modelOfLog(bytes32 logId) external view returns (bytes32 modelId, uint64 linkedAt) {
        return (_links[logId].modelId, _links[logId].linkedAt);
    }

    /// @inheritdoc IModelProfileRegistry
    function profileAt(bytes32 modelId, uint64 time) external view returns (ProfileRecord memory) {
        StoredModel storage model = _models[modelId];
        uint32 low = 0;
        for (uint32 high = model.version; low < high;) {
            uint32 middle = high - (high - low) / 2;
            if (model.lineage[middle].activatedAt <= time) low = middle;
            else high = middle - 1;
        }
        return profileOf(modelId, low);
    }

    /// @inheritdoc IModelProfileRegistry
    function standingOf(bytes32 modelId, uint64 maxAnchorAge) external view returns (Standing) {
        StoredModel storage model = _models[modelId];
        if (model.version == 0) return Standing.Unknown;
        ProfileRecord storage head = model.lineage[model.version];
        if (head.drift == Drift.Critical) return Standing.Locked;
        if (block.timestamp > head.profile.expiryTick) return Standing.Expired;

        IWitnessedAnchor.Log memory log = ANCHOR.logOf(model.logId);
        if (log.owner == address(0) || log.closed) return Standing.NoOpenLog;
        if (_isRevoked(log.owner, log.owner) || _isRevoked(log.owner, log.signer)) return Standing.Revoked;
        if (log.size == 0 || block.timestamp - log.anchoredAt > maxAnchorAge) return Standing.Quiet;
        return Standing.Good;
    }

    /// @inheritdoc IModelProfileRegistry
    function anchor() external view returns (IWitnessedAnchor) {
        return ANCHOR;
    }

    /// @inheritdoc IModelProfileRegistry
    function profileOf(bytes32 modelId, uint32 version) public view returns (ProfileRecord memory) {
        return _models[modelId].lineage[version];
    }

    function _registerModel(address owner, string calldata name, bytes32 logId) private returns (bytes32 modelId) {
        uint256 length = bytes(name).length;
        if (length == 0 || length > Ids.MAX_NAME_BYTES) revert BadNameLength(length);
        modelId = Ids.ofModel(owner, name);
        StoredModel storage model = _models[modelId];
        if (model.registered) revert ModelExists(modelId);
        if (_isRevoked(owner, owner)) revert KeyIsRevoked(owner);

        model.registered = true;
        model.name = name;
        emit ModelRegistered(modelId, owner, name);
        if (logId != 0) _linkLog(owner, modelId, logId);
    }

    function _linkLog(address actor, bytes32 modelId, bytes32 logId) private {
        StoredModel storage model = _modelFor(actor, modelId, 0, 0);
        IWitnessedAnchor.Log memory log = ANCHOR.logOf(logId);
        if (log.owner != actor || log.closed) revert NotOwnOpenLog(logId);
        if (_links[logId].modelId != 0) revert LogAlreadyLinked(logId, _links[logId].modelId);

        model.logId = logId;
        _links[logId] = Link(modelId, uint64(block.timestamp));
        emit LogLinked(modelId, logId);
    }

    function _rotateProfile(address actor, bytes32 modelId, Profile calldata profile, bytes32 delegationId) private {
        StoredModel storage model = _modelFor(actor, modelId, delegationId, Permissions.ROTATE_PROFILE);
        _checkSuccessor(model.lineage[model.version], profile);
        if (profile.profileHash == 0 || model.used[profile.profileHash]) revert ProfileNotNew(profile.profileHash);

        uint32 version = ++model.version;
        model.used[profile.profileHash] = true;
        ProfileRecord storage record = model.lineage[version];
        record.version = version;
        record.activatedAt = uint64(block.timestamp);
        record.profile = profile;
        emit ProfileRotated(modelId, version, actor, delegationId, profile);
    }

    function _reportDrift(
        address actor,
        bytes32 modelId,
        bytes32 profileHash,
        Drift drift,
        bytes32 evidence,
        bytes32 delegationId
    ) private {
        StoredModel storage model = _modelFor(actor, modelId, delegationId, Permissions.REPORT_DRIFT);
        if (model.version == 0) revert NoProfile(modelId);
        ProfileRecord storage head = model.lineage[model.version];
        if (profileHash != head.profile.profileHash) revert NotHead(profileHash, head.profile.profileHash);
        if (head.drift == Drift.Critical) revert ModelLocked(modelId);

        head.drift = drift;
        head.driftAt = uint64(block.timestamp);
        emit DriftReported(modelId, profileHash, drift, evidence, actor, delegationId);
    }

    /// @dev The model, if `actor` is its owner, or holds `permission` on it under `delegationId`.
    function _modelFor(
        address actor,
        bytes32 modelId,
        bytes32 delegationId,
        uint256 permission
    ) private view returns (StoredModel storage model) {
        model = _models[modelId];
        if (!model.registered) revert UnknownModel(modelId);
        address owner = Ids.ownerOf(modelId);
        bool allowed =
            delegationId == 0
                ? actor == owner
                : DELEGATIONS.isAuthorized(delegationId, owner, actor, modelId, permission);
        if (!allowed) revert NotAuthorized(actor, modelId);
        if (_isRevoked(owner, owner)) revert KeyIsRevoked(owner);
    }

    function _checkSuccessor(ProfileRecord storage head, Profile calldata next) private view {
        if (next.parent != head.profile.profileHash) revert NotHead(next.parent, head.profile.profileHash);
        if (
            next.alignmentTick < head.profile.alignmentTick ||
            next.alignmentTick > block.timestamp + MAX_TICK_LEAD ||
            next.alignmentTick > next.expiryTick
        ) revert BadTicks(next.alignmentTick, next.expiryTick);
        if (bytes(next.uri).length > MAX_URI_BYTES || bytes(next.reason).length > MAX_REASON_BYTES)
            revert TextTooLong();

        bytes32 fingerprint = next.fingerprintHash;
        if (head.drift == Drift.Critical && fingerprint != 0 && fingerprint == head.profile.fingerprintHash) {
            revert FingerprintNotNew(fingerprint);
        }
    }

    function _isRevoked(address owner, address key) private view returns (bool) {
        return KEYS.isRevoked(owner, Ids.ofAddress(key));
    }

    function _hashProfile(Profile memory profile) private pure returns (bytes32) {
        return
            keccak256(
                bytes.concat(
                    abi.encode(PROFILE, profile.profileHash, profile.parent, profile.modelHash, profile.configHash),
                    abi.encode(profile.fingerprintHash, profile.probeSetHash, profile.schemaHash),
                    abi.encode(profile.alignmentTick, profile.expiryTick),
                    keccak256(bytes(profile.uri)),
                    keccak256(bytes(profile.reason))
                )
            );
    }
}
