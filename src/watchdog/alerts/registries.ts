import { logRevocations, signerRevocations, type WatchedLog } from "../subgraph/entities";
import { dateTime, number, quoted, shortHex, shortKey } from "../wording";
import type { Finding } from "./alert";

/** Revocations since `from`, and older ones for as long as they keep an open log from anchoring. */
export function* revocations(log: WatchedLog, from: number): Generator<Finding> {
  const ofSigner = signerRevocations(log).map(({ id }) => id);
  for (const { id, key, reason, compromisedAt, timestamp } of logRevocations(log)) {
    const ofOwner = id === log.ownerKey.selfRevocation?.id;
    const blocks = log.closedAt === null && (ofOwner || ofSigner.includes(id));
    if (!blocks && timestamp < from) continue;
    const role = ofOwner ? "The owner's key" : ofSigner.includes(id) ? "The signer" : "An earlier signer";
    const claim = compromisedAt ? ` since ${dateTime(compromisedAt)}` : "";
    yield {
      kind: "key-revoked",
      severity: blocks ? "critical" : reason === "SUPERSEDED" || reason === "RETIRED" ? "notice" : "warning",
      episode: id,
      time: timestamp,
      message:
        `${role} ${shortKey(key.id)} was revoked: ${reason.toLowerCase()}${claim}.` +
        (blocks ? " The log cannot be anchored." : ""),
    };
  }
}

/** A fork, which is never outlived, and a closing since `from`. */
export function* endings(log: WatchedLog, from: number): Generator<Finding> {
  if (log.conflictAt !== null) {
    const message = "Its signer signed two different checkpoints for the same size.";
    yield { kind: "log-forked", severity: "critical", episode: "first", time: log.conflictAt, message };
  }
  if (log.closedAt === null || log.closedAt < from) return;
  const disowned = log.size - (log.lastGoodSize ?? log.size);
  yield {
    kind: "log-closed",
    severity: disowned > 0 ? "critical" : "warning",
    episode: "final",
    time: log.closedAt,
    message:
      `Closed by its owner, who stands by ${number(log.size - disowned)} of its ${number(log.size)} entries. ` +
      (log.successor ? `It continues in ${shortHex(log.successor.id)}.` : "It has no successor."),
  };
}

/** Rotations since `from`, and a profile that is expired or locked at `now`. */
export function* profiles({ model }: WatchedLog, from: number, now: number): Generator<Finding> {
  const current = model?.profiles[0];
  if (!model || !current) return;
  const name = `The model ${quoted(model.name)}`;
  for (const { version, profileHash, reason, timestamp } of model.profiles) {
    if (version === 1 || timestamp < from) continue;
    const message = `${name} moved to profile ${version}${reason && `: ${quoted(reason)}`}.`;
    yield { kind: "profile-rotated", severity: "notice", episode: profileHash, time: timestamp, message };
  }
  const { profileHash: episode, version, expiryTick } = current;
  if (now > expiryTick) {
    const message = `${name} has had no valid profile since ${dateTime(expiryTick)}.`;
    yield { kind: "profile-expired", severity: "warning", episode, time: expiryTick, message };
  }
  if (model.drift === "CRITICAL") {
    const message = `${name} has drifted critically from profile ${version}, and is locked until the next.`;
    yield { kind: "profile-locked", severity: "critical", episode, time: model.driftAt ?? now, message };
  }
}
