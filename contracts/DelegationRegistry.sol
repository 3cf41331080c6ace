// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {SignedCalls} from "./base/SignedCalls.sol";
import {IDelegationRegistry} from "./interfaces/IDelegationRegistry.sol";
import {IKeyRegistry} from "./interfaces/IKeyRegistry.sol";
import {Authorization} from "./interfaces/ISignedCalls.sol";
import {Ids} from "./libraries/Ids.sol";
import {Permissions} from "./libraries/Permissions.sol";

/// @title The delegation registry
/// @dev Created by `TMLAnchor`. Every walk up a chain takes at most `MAX_DEPTH` steps.
contract DelegationRegistry is IDelegationRegistry, SignedCalls {
    /// @dev The governors on each side of one dispute, as a bit for each.
    struct Votes {
        uint16 valid;
        uint16 invalid;
    }

    uint256 private constant MAX_DEPTH = 10;
    uint256 private constant MAX_GOVERNORS = 16;

    bytes32 private constant TERMS = keccak256(
        "Terms(address delegate,bytes32 parent,bytes32 resource,uint256 permissions,uint64 acceptBy,"
        "uint64 expiresAt,address[] governors,uint8 threshold,bytes32 subject)"
    );
    bytes32 private constant PROPOSE = keccak256(
        "Propose(Terms terms,address account,uint256 nonce,uint256 deadline)"
        "Terms(address delegate,bytes32 parent,bytes32 resource,uint256 permissions,uint64 acceptBy,"
        "uint64 expiresAt,address[] governors,uint8 threshold,bytes32 subject)"
    );
    bytes32 private constant ACCEPT = keccak256("Accept(bytes32 id,address account,uint256 nonce,uint256 deadline)");
    bytes32 private constant CANCEL = keccak256("Cancel(bytes32 id,address account,uint256 nonce,uint256 deadline)");
    bytes32 private constant WITHDRAW = keccak256(
        "Withdraw(bytes32 id,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant TERMINATE = keccak256(
        "Terminate(bytes32 id,bool erase,bytes32 destructionProof,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant DISPUTE = keccak256(
        "Dispute(bytes32 id,bytes32 evidence,address account,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant RESOLVE = keccak256(
        "Resolve(bytes32 id,uint32 round,bool valid,address account,uint256 nonce,uint256 deadline)"
    );

    IKeyRegistry private immutable KEYS;

    mapping(bytes32 id => Delegation) private _delegations;
    mapping(bytes32 id => mapping(address party => bytes32 request)) private _terminations;
    mapping(bytes32 id => Votes) private _votes;

    constructor(IKeyRegistry keys) SignedCalls("DelegationRegistry") {
        KEYS = keys;
    }

    /// @inheritdoc IDelegationRegistry
    function propose(Terms calldata terms) external returns (bytes32) {
        return _propose(msg.sender, terms);
    }

    /// @inheritdoc IDelegationRegistry
    function proposeBySig(Terms calldata terms, Authorization calldata auth) external returns (bytes32) {
        return _propose(_authorize(abi.encode(PROPOSE, _hashTerms(terms)), auth), terms);
    }

    /// @inheritdoc IDelegationRegistry
    function accept(bytes32 id) external {
        _accept(msg.sender, id);
    }

    /// @inheritdoc IDelegationRegistry
    function acceptBySig(bytes32 id, Authorization calldata auth) external {
        _accept(_authorize(abi.encode(ACCEPT, id), auth), id);
    }

    /// @inheritdoc IDelegationRegistry
    function cancel(bytes32 id) external {
        _cancel(msg.sender, id);
    }

    /// @inheritdoc IDelegationRegistry
    function cancelBySig(bytes32 id, Authorization calldata auth) external {
        _cancel(_authorize(abi.encode(CANCEL, id), auth), id);
    }

    /// @inheritdoc IDelegationRegistry
    function withdraw(bytes32 id) external {
        _withdraw(msg.sender, id);
    }

    /// @inheritdoc IDelegationRegistry
    function withdrawBySig(bytes32 id, Authorization calldata auth) external {
        _withdraw(_authorize(abi.encode(WITHDRAW, id), auth), id);
    }

    /// @inheritdoc IDelegationRegistry
    function terminate(bytes32 id, bool erase, bytes32 destructionProof) external {
        _terminate(msg.sender, id, erase, destructionProof);
    }

    /// @inheritdoc IDelegationRegistry
    function terminateBySig(bytes32 id, bool erase, bytes32 destructionProof, Authorization calldata auth) external {
        _terminate(_authorize(abi.encode(TERMINATE, id, erase, destructionProof), auth), id, erase, destructionProof);
    }

    /// @inheritdoc IDelegationRegistry
    function dispute(bytes32 id, bytes32 evidence) external {
        _dispute(msg.sender, id, evidence);
    }

    /// @inheritdoc IDelegationRegistry
    function disputeBySig(bytes32 id, bytes32 evidence, Authorization calldata auth) external {
        _dispute(_authorize(abi.encode(DISPUTE, id, evidence), auth), id, evidence);
    }

    /// @inheritdoc IDelegationRegistry
    function resolve(bytes32 id, uint32 round, bool valid) external {
        _resolve(msg.sender, id, round, valid);
    }

    /// @inheritdoc IDelegationRegistry
    function resolveBySig(bytes32 id, uint32 round, bool valid, Authorization calldata auth) external {
        _resolve(_authorize(abi.encode(RESOLVE, id, round, valid), auth), id, round, valid);
    }

    /// @inheritdoc IDelegationRegistry
    function isAuthorized(
        bytes32 id,
        address owner,
        address delegate,
        bytes32 resource,
        uint256 permissions
    ) external view returns (bool) {
        Delegation storage delegation = _delegations[id];
        return
            delegation.owner == owner &&
            delegation.terms.delegate == delegate &&
            _covers(delegation.terms, resource, permissions) &&
            isLive(id);
    }

    /// @inheritdoc IDelegationRegistry
    function delegationOf(bytes32 id) external view returns (Delegation memory delegation) {
        delegation = _delegations[id];
        delegation.state = _stateOf(_delegations[id]);
    }

    /// @inheritdoc IDelegationRegistry
    function isLive(bytes32 id) public view returns (bool) {
        Delegation storage link = _delegations[id];
        // No delegation outlasts its parent, so only this one's expiry matters.
        if (block.timestamp > link.terms.expiresAt) return false;
        address owner = link.owner;
        for (uint256 depth = link.depth; depth != 0; --depth) {
            if (link.state != State.Active || link.withdrawnAt != 0) return false;
            if (_isRevoked(owner, link.terms.delegate)) return false;
            if (depth > 1) link = _delegations[link.terms.parent];
        }
        return !_isRevoked(owner, owner);
    }

    function _propose(address delegator, Terms calldata terms) private returns (bytes32 id) {
        _checkTerms(delegator, terms);
        id = keccak256(abi.encode(delegator, terms));
        Delegation storage delegation = _delegations[id];
        if (delegation.state != State.None) revert DelegationExists(id);
        _checkKey(delegator);
        (address owner, uint8 depth) = terms.parent == 0 ? (delegator, 1) : _placeUnderParent(delegator, terms);
        if (_isRevoked(owner, terms.delegate)) revert KeyIsRevoked(terms.delegate);

        delegation.owner = owner;
        delegation.state = State.Proposed;
        delegation.depth = depth;
        delegation.delegator = delegator;
        delegation.terms = terms;
        emit DelegationProposed(id, owner, terms.delegate, delegator, depth, terms);
    }

    function _accept(address actor, bytes32 id) private {
        Delegation storage delegation = _inState(id, State.Proposed);
        if (actor != delegation.terms.delegate) revert NotAuthorized(actor, id);

        delegation.state = State.Active;
        if (!isLive(id)) revert NoAuthority(id);
        emit DelegationAccepted(id);
    }

    function _cancel(address actor, bytes32 id) private {
        Delegation storage delegation = _inState(id, State.Proposed);
        if (actor != delegation.delegator && actor != delegation.terms.delegate) revert NotAuthorized(actor, id);

        delegation.state = State.Cancelled;
        emit DelegationCancelled(id, actor);
    }

    function _withdraw(address actor, bytes32 id) private {
        Delegation storage delegation = _delegations[id];
        State state = _stateOf(delegation);
        if (state != State.Proposed && state != State.Active && state != State.Frozen) revert WrongState(id, state);
        if (!_isInChain(delegation, actor)) revert NotAuthorized(actor, id);
        if (delegation.withdrawnAt != 0) revert AlreadyWithdrawn(id);

        delegation.withdrawnAt = uint64(block.timestamp);
        emit DelegationWithdrawn(id, actor);
    }

    function _terminate(address actor, bytes32 id, bool erase, bytes32 destructionProof) private {
        Delegation storage delegation = _inState(id, State.Active);
        (address delegator, address delegate) = (delegation.delegator, delegation.terms.delegate);
        if (actor != delegator && actor != delegate) revert NotAuthorized(actor, id);
        if (erase == (destructionProof == 0)) revert BadDestructionProof();
        _checkKey(actor);

        // With the count of disputes in it, a request matches none made across a dispute.
        _terminations[id][actor] = keccak256(abi.encode(destructionProof, delegation.disputes));
        emit TerminationRequested(id, actor, erase, destructionProof);
        if (_terminations[id][delegator] != _terminations[id][delegate]) return;

        delegation.state = erase ? State.Erased : State.Archived;
        emit DelegationTerminated(id, erase, destructionProof);
    }

    function _dispute(address actor, bytes32 id, bytes32 evidence) private {
        Delegation storage delegation = _inState(id, State.Active);
        if (!_isInChain(delegation, actor) && _governorBit(delegation, actor) == 0) revert NotAuthorized(actor, id);
        if (delegation.terms.threshold == 0) revert NoGovernors(id);
        _checkKey(actor);

        delegation.state = State.Frozen;
        emit DelegationDisputed(id, actor, ++delegation.disputes, evidence);
    }

    function _resolve(address governor, bytes32 id, uint32 round, bool valid) private {
        Delegation storage delegation = _inState(id, State.Frozen);
        uint16 bit = _governorBit(delegation, governor);
        if (bit == 0) revert NotAuthorized(governor, id);
        if (round != delegation.disputes) revert WrongRound(round, delegation.disputes);
        _checkKey(governor);

        Votes memory votes = _votes[id];
        votes = valid ? Votes(votes.valid | bit, votes.invalid & ~bit) : Votes(votes.valid & ~bit, votes.invalid | bit);
        emit ResolutionVoted(id, governor, round, valid);
        if (_countBits(valid ? votes.valid : votes.invalid) < delegation.terms.threshold) {
            _votes[id] = votes;
            return;
        }

        delete _votes[id];
        delegation.state = valid ? State.Active : State.Invalidated;
        emit DisputeResolved(id, round, valid);
    }

    function _checkTerms(address delegator, Terms calldata terms) private view {
        if (terms.delegate == address(0) || terms.delegate == delegator) revert BadDelegate(terms.delegate);
        if (terms.permissions == 0) revert NoPermissions();
        if (terms.acceptBy < block.timestamp || terms.acceptBy > terms.expiresAt) {
            revert BadPeriod(terms.acceptBy, terms.expiresAt);
        }

        address[] calldata governors = terms.governors;
        uint256 count = governors.length;
        if (count > MAX_GOVERNORS || terms.threshold > count || (terms.threshold == 0 && count != 0)) {
            revert BadGovernors();
        }
        for (uint256 i = 0; i < count; ++i) {
            if (governors[i] == address(0)) revert BadGovernors();
            for (uint256 j = 0; j < i; ++j) if (governors[i] == governors[j]) revert BadGovernors();
        }
    }

    function _placeUnderParent(address delegator, Terms calldata terms) private view returns (address, uint8) {
        Delegation storage parent = _delegations[terms.parent];
        if (parent.terms.delegate != delegator) revert NotAuthorized(delegator, terms.parent);
        if (!isLive(terms.parent)) revert NoAuthority(terms.parent);
        if (
            !_covers(parent.terms, terms.resource, terms.permissions | Permissions.DELEGATE) ||
            terms.expiresAt > parent.terms.expiresAt
        ) revert ExceedsParent(terms.parent);
        if (parent.depth == MAX_DEPTH) revert TooDeep();
        return (parent.owner, parent.depth + 1);
    }

    function _inState(bytes32 id, State expected) private view returns (Delegation storage delegation) {
        delegation = _delegations[id];
        State state = _stateOf(delegation);
        if (state != expected) revert WrongState(id, state);
    }

    function _stateOf(Delegation storage delegation) private view returns (State) {
        State state = delegation.state;
        return state == State.Proposed && block.timestamp > delegation.terms.acceptBy ? State.TimedOut : state;
    }

    function _covers(Terms storage terms, bytes32 resource, uint256 permissions) private view returns (bool) {
        return (terms.resource == 0 || terms.resource == resource) && permissions & ~terms.permissions == 0;
    }

    /// @dev Whether `actor` is the delegate, the delegator, or a delegator above.
    function _isInChain(Delegation storage link, address actor) private view returns (bool) {
        if (actor == link.terms.delegate) return true;
        while (link.delegator != actor) {
            if (link.depth == 1) return false;
            link = _delegations[link.terms.parent];
        }
        return true;
    }

    /// @dev The bit that stands for `actor` in `Votes`, or 0 if it is no governor.
    function _governorBit(Delegation storage delegation, address actor) private view returns (uint16) {
        address[] memory governors = delegation.terms.governors;
        for (uint256 i = 0; i < governors.length; ++i) if (governors[i] == actor) return uint16(1 << i);
        return 0;
    }

    /// @dev Only a key's own revocation counts here, or an owner could silence the other party and the governors.
    function _checkKey(address actor) private view {
        if (_isRevoked(actor, actor)) revert KeyIsRevoked(actor);
    }

    function _isRevoked(address owner, address key) private view returns (bool) {
        return KEYS.isRevoked(owner, Ids.ofAddress(key));
    }

    function _hashTerms(Terms memory terms) private pure returns (bytes32) {
        return
            keccak256(
                bytes.concat(
                    abi.encode(TERMS, terms.delegate, terms.parent, terms.resource, terms.permissions),
                    abi.encode(terms.acceptBy, terms.expiresAt, keccak256(abi.encodePacked(terms.governors))),
                    abi.encode(terms.threshold, terms.subject)
                )
            );
    }

    function _countBits(uint16 bits) private pure returns (uint256 count) {
        for (; bits != 0; bits &= bits - 1) ++count;
    }
}
