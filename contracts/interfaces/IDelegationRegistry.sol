// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Authorization, ISignedCalls} from "./ISignedCalls.sol";

// Fields are in the order in which a signer reads them.
// solhint-disable gas-struct-packing

/// @title Scoped, expiring delegations (JEP §4.1, §4.2; PQAI Annex K)
/// @notice A delegation gives authority and passes on responsibility. Authority ends when one party withdraws it;
/// responsibility ends only when both agree, or when the governors invalidate it. The owner of a chain of
/// delegations is its first delegator. An address that has revoked itself may only cancel and withdraw.
/// Times are Unix seconds.
interface IDelegationRegistry is ISignedCalls {
    enum State {
        None,
        Proposed,
        Active,
        Cancelled,
        // Still proposed after `acceptBy`. It follows from the clock, so no event announces it.
        TimedOut,
        Frozen,
        Invalidated,
        Archived,
        Erased
    }

    /// @param parent 0, or the delegation under which the delegator acts. It must allow `Permissions.DELEGATE`.
    /// @param resource The one log, model or other thing that is covered, or 0 for all of the owner's.
    /// @param permissions A set of bits, not empty: see `Permissions`.
    /// @param acceptBy The last second at which the delegate may accept. At most `expiresAt`.
    /// @param expiresAt The last second of authority.
    /// @param governors Up to 16 distinct addresses that settle disputes. With none, there can be no dispute.
    /// @param threshold How many governors must agree: at least 1, or 0 if there are none.
    /// @param subject The hash of what this mirrors, such as a JEP receipt, or any value that sets it apart.
    struct Terms {
        address delegate;
        bytes32 parent;
        bytes32 resource;
        uint256 permissions;
        uint64 acceptBy;
        uint64 expiresAt;
        address[] governors;
        uint8 threshold;
        bytes32 subject;
    }

    /// @param depth 1 for a delegation by the owner, and at most 10.
    /// @param withdrawnAt When this delegation's own authority was withdrawn, or 0.
    /// @param disputes How many disputes there have been, which is the round of the latest.
    struct Delegation {
        address owner;
        State state;
        uint8 depth;
        uint64 withdrawnAt;
        address delegator;
        uint32 disputes;
        Terms terms;
    }

    event DelegationProposed(
        bytes32 indexed id,
        address indexed owner,
        address indexed delegate,
        address delegator,
        uint8 depth,
        Terms terms
    );
    event DelegationAccepted(bytes32 indexed id);
    event DelegationCancelled(bytes32 indexed id, address actor);

    /// @notice Every delegation below `id` loses its authority too, with no event of its own.
    event DelegationWithdrawn(bytes32 indexed id, address actor);

    event TerminationRequested(bytes32 indexed id, address actor, bool erase, bytes32 destructionProof);
    event DelegationTerminated(bytes32 indexed id, bool erased, bytes32 destructionProof);
    event DelegationDisputed(bytes32 indexed id, address actor, uint32 round, bytes32 evidence);
    event ResolutionVoted(bytes32 indexed id, address governor, uint32 round, bool valid);

    /// @notice The delegation is `Active` again if `valid`, and otherwise `Invalidated`.
    event DisputeResolved(bytes32 indexed id, uint32 round, bool valid);

    error KeyIsRevoked(address key);
    error NotAuthorized(address actor, bytes32 id);
    error WrongState(bytes32 id, State state);
    error DelegationExists(bytes32 id);
    error BadDelegate(address delegate);
    error NoPermissions();
    error BadPeriod(uint64 acceptBy, uint64 expiresAt);
    error BadGovernors();
    error ExceedsParent(bytes32 parent);
    error TooDeep();
    error NoAuthority(bytes32 id);
    error AlreadyWithdrawn(bytes32 id);
    error BadDestructionProof();
    error NoGovernors(bytes32 id);
    error WrongRound(uint32 round, uint32 current);

    /// @notice Offers a delegation, never wider or longer than its parent.
    /// @return id `keccak256(abi.encode(delegator, terms))`, so whoever accepts an id accepts exactly these terms.
    function propose(Terms calldata terms) external returns (bytes32 id);

    function proposeBySig(Terms calldata terms, Authorization calldata auth) external returns (bytes32 id);

    /// @notice The delegate takes up a proposal, while it would give authority.
    function accept(bytes32 id) external;

    function acceptBySig(bytes32 id, Authorization calldata auth) external;

    /// @notice The delegator takes back a proposal, or the delegate declines it.
    function cancel(bytes32 id) external;

    function cancelBySig(bytes32 id, Authorization calldata auth) external;

    /// @notice Ends the authority of a proposed, active or frozen delegation and of all below it, at once and for
    /// good. Its delegate, its delegator or any delegator above may call. The state stays as it is.
    function withdraw(bytes32 id) external;

    function withdrawBySig(bytes32 id, Authorization calldata auth) external;

    /// @notice One party's consent to end an active delegation. It ends once the latest requests of both match.
    /// @param destructionProof With `erase`, the hash of the proof that the payload's key was destroyed. Otherwise 0.
    function terminate(bytes32 id, bool erase, bytes32 destructionProof) external;

    function terminateBySig(bytes32 id, bool erase, bytes32 destructionProof, Authorization calldata auth) external;

    /// @notice Freezes an active delegation, and so suspends all below it. Its delegate, its delegator, any
    /// delegator above or one of its governors may call. Requests to terminate lapse.
    function dispute(bytes32 id, bytes32 evidence) external;

    function disputeBySig(bytes32 id, bytes32 evidence, Authorization calldata auth) external;

    /// @notice A governor's vote in dispute `round`, in place of any earlier one. The side that reaches the
    /// threshold first settles it.
    function resolve(bytes32 id, uint32 round, bool valid) external;

    function resolveBySig(bytes32 id, uint32 round, bool valid, Authorization calldata auth) external;

    /// @notice Whether `id` now lets `delegate` use all of `permissions` on `owner`'s `resource`.
    function isAuthorized(
        bytes32 id,
        address owner,
        address delegate,
        bytes32 resource,
        uint256 permissions
    ) external view returns (bool);

    /// @notice Whether `id` and all above it are active, unexpired and not withdrawn, with no revoked key among
    /// their delegates and owner.
    function isLive(bytes32 id) external view returns (bool);

    /// @notice All zero for an unknown id.
    function delegationOf(bytes32 id) external view returns (Delegation memory);
}
