// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {DelegationRegistry} from "../DelegationRegistry.sol";
import {IDelegationRegistry} from "../interfaces/IDelegationRegistry.sol";
import {IKeyRegistry} from "../interfaces/IKeyRegistry.sol";
import {Authorization} from "../interfaces/ISignedCalls.sol";
import {IWitnessedAnchor} from "../interfaces/IWitnessedAnchor.sol";
import {KeyRegistry} from "../KeyRegistry.sol";
import {Ids} from "../libraries/Ids.sol";
import {Permissions} from "../libraries/Permissions.sol";
import {SignedCalls} from "./SignedCalls.sol";

/// @title The life of a log: opening it, appointing its signer, closing it and reading it
abstract contract Logs is IWitnessedAnchor, SignedCalls {
    /// @dev All that an anchor changes besides the root, in one slot. `turn` is the index of the head's root.
    /// `open` is set only in the head of an open log's present signer.
    struct Head {
        uint40 size;
        uint40 batch;
        uint40 records;
        uint40 pauses;
        uint40 previousSize;
        uint40 anchoredAt;
        uint8 turn;
        bool open;
    }

    /// @dev Anchors write the two `roots` in turn, which keeps the previous one at no further write. The
    /// head is filed under its signer, so that finding it also proves the signer, and `signer` need not be read.
    struct StoredLog {
        address signer;
        bool closed;
        uint64 lastGoodSize;
        mapping(address signer => Head) heads;
        bytes32[2] roots;
        bytes32 predecessor;
        bytes32 successor;
        mapping(uint64 size => bytes32 root) pinned;
    }

    bytes32 private constant OPEN_LOG = keccak256(
        "OpenLog(string name,address signer,bytes32 predecessor,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant APPOINT_SIGNER = keccak256(
        "AppointSigner(bytes32 logId,address signer,bytes32 delegationId,"
        "address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant CLOSE_LOG = keccak256(
        "CloseLog(bytes32 logId,uint64 lastGoodSize,address account,uint256 nonce,uint256 deadline)"
    );

    /// @dev A slot's first write costs four times a later one. Opening pays that, so all anchors cost alike.
    bytes32 private constant NO_ROOT = bytes32(uint256(1));

    IKeyRegistry internal immutable KEYS;
    IDelegationRegistry private immutable DELEGATIONS;

    mapping(bytes32 logId => StoredLog) internal _logs;

    // The three contracts name each other, which their CREATE2 addresses could not do.
    constructor() {
        KEYS = new KeyRegistry();
        DELEGATIONS = new DelegationRegistry(KEYS);
    }

    /// @inheritdoc IWitnessedAnchor
    function openLog(string calldata name, address signer, bytes32 predecessor) external returns (bytes32) {
        return _openLog(msg.sender, name, signer, predecessor);
    }

    /// @inheritdoc IWitnessedAnchor
    function openLogBySig(
        string calldata name,
        address signer,
        bytes32 predecessor,
        Authorization calldata auth
    ) external returns (bytes32) {
        address owner = _authorize(abi.encode(OPEN_LOG, keccak256(bytes(name)), signer, predecessor), auth);
        return _openLog(owner, name, signer, predecessor);
    }

    /// @inheritdoc IWitnessedAnchor
    function appointSigner(bytes32 logId, address signer, bytes32 delegationId) external {
        _appointSigner(msg.sender, logId, signer, delegationId);
    }

    /// @inheritdoc IWitnessedAnchor
    function appointSignerBySig(
        bytes32 logId,
        address signer,
        bytes32 delegationId,
        Authorization calldata auth
    ) external {
        address actor = _authorize(abi.encode(APPOINT_SIGNER, logId, signer, delegationId), auth);
        _appointSigner(actor, logId, signer, delegationId);
    }

    /// @inheritdoc IWitnessedAnchor
    function closeLog(bytes32 logId, uint64 lastGoodSize) external {
        _closeLog(msg.sender, logId, lastGoodSize);
    }

    /// @inheritdoc IWitnessedAnchor
    function closeLogBySig(bytes32 logId, uint64 lastGoodSize, Authorization calldata auth) external {
        _closeLog(_authorize(abi.encode(CLOSE_LOG, logId, lastGoodSize), auth), logId, lastGoodSize);
    }

    /// @inheritdoc IWitnessedAnchor
    function pinHead(bytes32 logId) external returns (uint64 size, bytes32 root) {
        StoredLog storage log = _logs[logId];
        Head storage head = log.heads[log.signer];
        size = head.size;
        if (size == 0) revert NothingAnchored(logId);
        root = log.roots[head.turn];
        log.pinned[size] = root;
        emit HeadPinned(logId, size, root);
    }

    /// @inheritdoc IWitnessedAnchor
    function logOf(bytes32 logId) external view returns (Log memory result) {
        StoredLog storage log = _logs[logId];
        if (log.signer == address(0)) return result;
        result.owner = Ids.ownerOf(logId);
        result.signer = log.signer;
        result.closed = log.closed;
        result.lastGoodSize = log.lastGoodSize;
        result.predecessor = log.predecessor;
        result.successor = log.successor;

        Head memory head = log.heads[log.signer];
        if (head.size == 0) return result;
        result.size = head.size;
        result.root = log.roots[head.turn];
        result.batch = head.batch;
        result.records = head.records;
        result.pauses = head.pauses;
        result.anchoredAt = head.anchoredAt;
    }

    /// @inheritdoc IWitnessedAnchor
    function rootAt(bytes32 logId, uint64 size) external view returns (bytes32) {
        if (size == 0) return 0;
        StoredLog storage log = _logs[logId];
        Head memory head = log.heads[log.signer];
        if (size == head.size) return log.roots[head.turn];
        if (size == head.previousSize) return log.roots[head.turn ^ 1];
        return log.pinned[size];
    }

    /// @inheritdoc IWitnessedAnchor
    function keys() external view returns (IKeyRegistry) {
        return KEYS;
    }

    /// @inheritdoc IWitnessedAnchor
    function delegations() external view returns (IDelegationRegistry) {
        return DELEGATIONS;
    }

    function _openLog(
        address owner,
        string calldata name,
        address signer,
        bytes32 predecessor
    ) private returns (bytes32 logId) {
        uint256 length = bytes(name).length;
        if (length == 0 || length > Ids.MAX_NAME_BYTES) revert BadNameLength(length);
        logId = Ids.ofLog(owner, name);
        StoredLog storage log = _logs[logId];
        if (log.signer != address(0)) revert LogExists(logId);
        _checkKeys(owner, signer);

        log.signer = signer;
        log.heads[signer].open = true;
        log.roots = [NO_ROOT, NO_ROOT];
        uint64 predecessorSize = predecessor == 0 ? 0 : _succeed(predecessor, logId);
        emit LogOpened(logId, owner, signer, name, predecessor, predecessorSize);
    }

    function _succeed(bytes32 predecessor, bytes32 logId) private returns (uint64 lastGoodSize) {
        StoredLog storage old = _logs[predecessor];
        if (Ids.ownerOf(predecessor) != Ids.ownerOf(logId) || !old.closed || old.successor != 0) {
            revert BadPredecessor(predecessor);
        }
        old.successor = logId;
        _logs[logId].predecessor = predecessor;
        return old.lastGoodSize;
    }

    function _appointSigner(address actor, bytes32 logId, address signer, bytes32 delegationId) private {
        StoredLog storage log = _openedLog(logId);
        address owner = Ids.ownerOf(logId);
        bool allowed =
            delegationId == 0
                ? actor == owner
                : DELEGATIONS.isAuthorized(delegationId, owner, actor, logId, Permissions.APPOINT_SIGNER);
        if (!allowed) revert NotAuthorized(actor, logId);
        _checkKeys(owner, signer);

        address previous = log.signer;
        Head memory head = log.heads[previous];
        delete log.heads[previous];
        log.heads[signer] = head;
        log.signer = signer;
        emit SignerAppointed(logId, signer, previous, actor, delegationId);
    }

    function _closeLog(address actor, bytes32 logId, uint64 lastGoodSize) private {
        StoredLog storage log = _openedLog(logId);
        if (actor != Ids.ownerOf(logId)) revert NotAuthorized(actor, logId);
        Head storage head = log.heads[log.signer];
        if (lastGoodSize > head.size) revert SizeBeyondHead(lastGoodSize, head.size);

        head.open = false;
        log.closed = true;
        log.lastGoodSize = lastGoodSize;
        emit LogClosed(logId, lastGoodSize);
    }

    function _openedLog(bytes32 logId) private view returns (StoredLog storage log) {
        log = _logs[logId];
        if (log.signer == address(0)) revert UnknownLog(logId);
        if (log.closed) revert LogIsClosed(logId);
    }

    function _checkKeys(address owner, address signer) private view {
        if (signer == address(0)) revert ZeroSigner();
        if (KEYS.isRevoked(owner, Ids.ofAddress(owner))) revert KeyIsRevoked(owner);
        if (KEYS.isRevoked(owner, Ids.ofAddress(signer))) revert KeyIsRevoked(signer);
    }
}
