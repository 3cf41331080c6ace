import { Address, BigInt, Bytes, ethereum } from "@graphprotocol/graph-ts";
import {
  DelegationAccepted,
  DelegationCancelled,
  DelegationDisputed,
  DelegationProposed,
  DelegationTerminated,
  DelegationWithdrawn,
  DisputeResolved,
  ResolutionVoted,
  TerminationRequested,
} from "../generated/DelegationRegistry/DelegationRegistry";
import { Delegation, DelegationStep } from "../generated/schema";
import { known, saveStamped } from "./shared/entities";
import { eventId, unlessZero } from "./shared/ids";

export function handleDelegationProposed(event: DelegationProposed): void {
  const params = event.params;
  const terms = params.terms;
  const delegation = new Delegation(params.id);
  delegation.state = "PROPOSED";
  delegation.owner = params.owner;
  delegation.delegator = params.delegator;
  delegation.delegate = params.delegate;
  delegation.parent = unlessZero(terms.parent);
  delegation.depth = params.depth;
  delegation.resource = unlessZero(terms.resource);
  delegation.permissions = terms.permissions;
  delegation.acceptBy = terms.acceptBy;
  delegation.expiresAt = terms.expiresAt;
  delegation.governors = terms.governors.map<Bytes>((governor: Address): Bytes => governor);
  delegation.threshold = terms.threshold;
  delegation.subject = terms.subject;
  delegation.proposedAt = event.block.timestamp;
  delegation.disputes = BigInt.zero();
  delegation.save();
  addStep(event, params.id, "PROPOSED", params.delegator);
}

export function handleDelegationAccepted(event: DelegationAccepted): void {
  const delegation = loadDelegation(event.params.id);
  delegation.state = "ACTIVE";
  delegation.acceptedAt = event.block.timestamp;
  delegation.save();
  addStep(event, delegation.id, "ACCEPTED", delegation.delegate);
}

export function handleDelegationCancelled(event: DelegationCancelled): void {
  const delegation = loadDelegation(event.params.id);
  delegation.state = "CANCELLED";
  delegation.save();
  addStep(event, delegation.id, "CANCELLED", event.params.actor);
}

export function handleDelegationWithdrawn(event: DelegationWithdrawn): void {
  const delegation = loadDelegation(event.params.id);
  delegation.withdrawnAt = event.block.timestamp;
  delegation.save();
  addStep(event, delegation.id, "WITHDRAWN", event.params.actor);
}

export function handleTerminationRequested(event: TerminationRequested): void {
  const params = event.params;
  const kind = params.erase ? "ERASURE_REQUESTED" : "ARCHIVAL_REQUESTED";
  addStep(event, params.id, kind, params.actor, unlessZero(params.destructionProof));
}

export function handleDelegationTerminated(event: DelegationTerminated): void {
  const delegation = loadDelegation(event.params.id);
  delegation.state = event.params.erased ? "ERASED" : "ARCHIVED";
  delegation.destructionProof = unlessZero(event.params.destructionProof);
  delegation.save();
  addStep(event, delegation.id, delegation.state, null, delegation.destructionProof);
}

export function handleDelegationDisputed(event: DelegationDisputed): void {
  const params = event.params;
  const delegation = loadDelegation(params.id);
  delegation.state = "FROZEN";
  delegation.disputes = params.round;
  delegation.save();
  addStep(event, delegation.id, "DISPUTED", params.actor, unlessZero(params.evidence));
}

export function handleResolutionVoted(event: ResolutionVoted): void {
  const params = event.params;
  addStep(event, params.id, params.valid ? "VOTED_VALID" : "VOTED_INVALID", params.governor);
}

export function handleDisputeResolved(event: DisputeResolved): void {
  const delegation = loadDelegation(event.params.id);
  delegation.state = event.params.valid ? "ACTIVE" : "INVALIDATED";
  delegation.save();
  addStep(event, delegation.id, event.params.valid ? "UPHELD" : "INVALIDATED", null);
}

function loadDelegation(id: Bytes): Delegation {
  return known<Delegation>(Delegation.load(id));
}

function addStep(
  event: ethereum.Event,
  delegation: Bytes,
  kind: string,
  actor: Bytes | null,
  evidence: Bytes | null = null,
): void {
  const step = new DelegationStep(eventId(event));
  step.delegation = delegation;
  step.kind = kind;
  step.actor = actor;
  step.evidence = evidence;
  saveStamped(step, event);
}
