import { BigInt, Bytes, ethereum, store } from "@graphprotocol/graph-ts";
import {
  Anchor,
  Appointment,
  DirectAnchor,
  LitSignal,
  Log,
  PendingRoot,
  Pin,
  Rejection,
} from "../generated/schema";
import {
  CheckpointAnchored,
  CheckpointRejected,
  DirectAnchored,
  HeadPinned,
  LogClosed,
  LogOpened,
  SignerAppointed,
  TMLBatch,
} from "../generated/TMLAnchor/TMLAnchor";
import { known, saveStamped } from "./shared/entities";
import { bigEndian, eventId, unlessZero } from "./shared/ids";
import { ensureKey, ensureScopedKey, keyIdOf } from "./shared/key";
import { countAnchor, countDirectAnchor } from "./shared/periods";
import { storable } from "./shared/text";

/** `IWitnessedAnchor.Outcome`, in order. */
const OUTCOMES = [
  "ANCHORED",
  "UNKNOWN_LOG",
  "CLOSED",
  "REVOKED",
  "BAD_SIGNATURE",
  "STALE",
  "DUPLICATE",
  "CONFLICT",
  "BAD_COUNTS",
  "WRONG_BASE",
  "BAD_PROOF",
];

const PENDING = Bytes.fromI32(0);

export function handleLogOpened(event: LogOpened): void {
  const params = event.params;
  const log = new Log(params.logId);
  log.name = storable(params.name);
  log.owner = params.owner;
  log.ownerKey = ensureKey(keyIdOf(params.owner)).id;
  log.size = BigInt.zero();
  log.root = new Bytes(32);
  log.batch = BigInt.zero();
  log.records = BigInt.zero();
  log.pauses = BigInt.zero();
  log.anchorCount = BigInt.zero();
  log.litCount = BigInt.zero();
  log.recordsAtLastLit = BigInt.zero();
  log.openedAt = event.block.timestamp;
  log.closed = false;
  log.predecessor = unlessZero(params.predecessor);
  saveStamped(appoint(log, params.signer, params.owner, event), event);

  if (log.predecessor === null) return;
  const predecessor = loadLog(params.predecessor);
  predecessor.successor = log.id;
  predecessor.save();
}

export function handleSignerAppointed(event: SignerAppointed): void {
  const params = event.params;
  const appointment = appoint(loadLog(params.logId), params.signer, params.actor, event);
  appointment.previousSigner = params.previousSigner;
  appointment.delegation = unlessZero(params.delegationId);
  saveStamped(appointment, event);
}

export function handleLogClosed(event: LogClosed): void {
  const log = loadLog(event.params.logId);
  log.closed = true;
  log.closedAt = event.block.timestamp;
  log.lastGoodSize = event.params.lastGoodSize;
  log.save();
}

/** Its indexed strings arrive as hashes, and only the companion that follows tells witnessed from direct. */
export function handleTMLBatch(event: TMLBatch): void {
  const pending = new PendingRoot(PENDING);
  pending.root = event.params.merkleRoot;
  pending.publisher = event.params.publisher;
  pending.save();
}

export function handleCheckpointAnchored(event: CheckpointAnchored): void {
  dropPendingRoot();
  const params = event.params;
  const log = loadLog(params.logId);
  const anchor = new Anchor(eventId(event));
  anchor.log = log.id;
  anchor.root = params.root;
  anchor.lit = params.lit;
  anchor.signer = params.signer;
  anchor.previousSize = params.previousSize;
  anchor.size = params.size;
  anchor.batch = params.batch;
  anchor.records = params.records;
  anchor.pauses = params.pauses;
  anchor.newRecords = params.records.minus(log.records);
  anchor.newPauses = params.pauses.minus(log.pauses);
  anchor.sealedAt = params.sealedAt;
  saveStamped(anchor, event);

  advance(log, anchor);
  if (anchor.lit) signal(log, anchor);
  log.save();
  countAnchor(anchor);
}

export function handleCheckpointRejected(event: CheckpointRejected): void {
  const params = event.params;
  const log = Log.load(params.logId);
  const rejection = new Rejection(eventId(event));
  rejection.logId = params.logId;
  if (log) rejection.log = log.id;
  rejection.reason = OUTCOMES[params.reason];
  rejection.submitter = params.submitter;
  rejection.size = params.size;
  rejection.root = params.root;
  saveStamped(rejection, event);

  if (log && params.reason === OUTCOMES.indexOf("CONFLICT") && log.conflictAt === null) {
    log.conflictAt = event.block.timestamp;
    log.save();
  }
}

export function handleHeadPinned(event: HeadPinned): void {
  const params = event.params;
  const id = params.logId.concat(bigEndian(params.size, 8));
  // Anyone may pin the same head again, and an immutable entity is saved only once.
  if (Pin.load(id)) return;
  const pin = new Pin(id);
  pin.log = params.logId;
  pin.size = params.size;
  pin.root = params.root;
  pin.timestamp = event.block.timestamp;
  pin.save();
}

export function handleDirectAnchored(event: DirectAnchored): void {
  const params = event.params;
  const anchor = new DirectAnchor(eventId(event));
  const pending = known<PendingRoot>(PendingRoot.load(PENDING));
  dropPendingRoot();
  anchor.root = pending.root;
  anchor.publisher = pending.publisher;
  anchor.lit = params.lit;
  anchor.batchId = storable(params.batchId);
  saveStamped(anchor, event);
  countDirectAnchor(event.block.timestamp);
}

function dropPendingRoot(): void {
  store.remove("PendingRoot", PENDING.toHexString());
}

function loadLog(id: Bytes): Log {
  return known<Log>(Log.load(id));
}

/** Saves the log with its new signer, and returns the appointment for the caller to finish. */
function appoint(log: Log, signer: Bytes, actor: Bytes, event: ethereum.Event): Appointment {
  log.signer = signer;
  log.signerKey = ensureScopedKey(log.owner, keyIdOf(signer)).id;
  log.save();
  const appointment = new Appointment(eventId(event));
  appointment.log = log.id;
  appointment.signer = signer;
  appointment.signerKey = log.signerKey;
  appointment.actor = actor;
  return appointment;
}

function advance(log: Log, anchor: Anchor): void {
  log.size = anchor.size;
  log.root = anchor.root;
  log.batch = anchor.batch;
  log.records = anchor.records;
  log.pauses = anchor.pauses;
  log.anchorCount = log.anchorCount.plus(BigInt.fromI32(1));
  if (log.firstAnchorAt === null) log.firstAnchorAt = anchor.timestamp;
  log.lastAnchorAt = anchor.timestamp;
}

function signal(log: Log, anchor: Anchor): void {
  log.litCount = log.litCount.plus(BigInt.fromI32(1));
  log.lastLitAt = anchor.timestamp;
  log.recordsAtLastLit = anchor.records;
  const lit = new LitSignal(anchor.id);
  lit.log = log.id;
  lit.anchor = anchor.id;
  lit.newPauses = anchor.newPauses;
  lit.timestamp = anchor.timestamp;
  lit.save();
}
