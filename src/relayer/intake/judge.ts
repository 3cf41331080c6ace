import { fromHex } from "../../core/bytes";
import { checkpointsConflict, ZERO_ROOT, type Hex, type SignedCheckpoint } from "../../core/checkpoint";
import type { Head } from "../../core/proof";
import type { TreeHead } from "../../core/tree";
import { checkConsistency } from "../../core/tree-proof";
import { httpError } from "../../io/http-api";
import { budgetRefusal, takeUrgent, type Caller } from "../access/allowance";
import type { CheckpointReceipt, CheckpointRequest } from "../client/protocol";
import type { LogHead } from "../node";
import type { Db, Row } from "../store/tables";
import { countsFit } from "./counts";
import { needsProofFrom, type Log } from "./logs";

/** A refusal is a value here: throwing it would undo the write, and with it any evidence of a conflict. */
export type Verdict =
  { refusal: Error; newConflict?: boolean } | { receipt: CheckpointReceipt; added?: boolean };

interface Intake extends CheckpointRequest {
  db: Db;
  log: Log;
  client: Caller;
  now: number;
}

function refuse(code: string, message: string, size?: number): Verdict {
  return { refusal: httpError(409, code, message, { size }) };
}

export function refuseSigner({ id, standing, signer }: Log, signedBy: Hex | undefined): Verdict | undefined {
  if (standing === "closed") return refuse("LOG_CLOSED", `log ${id} is closed`);
  if (signer !== signedBy)
    return refuse("WRONG_SIGNER", `the log's signer ${signer} did not sign this for this chain`);
  return standing === "revoked" ? refuse("KEY_REVOKED", `the log's signer ${signer} is revoked`) : undefined;
}

/** Sets a signed checkpoint against its log, which the caller has locked, and queues it if it extends that. */
export async function judge(intake: Intake): Promise<Verdict> {
  const { log, checkpoint, from } = intake;
  const { head, latest } = log;
  const { size } = checkpoint;
  const known = !latest ? [] : size >= latest.size ? [latest] : await neighbours(intake);
  const rival = known.find((other) => checkpointsConflict(other, checkpoint));
  if (rival) return keepConflict(intake, rival);
  if (head && checkpointsConflict({ ...checkpoint, ...head }, checkpoint))
    return fork(`it contradicts the anchor of size ${head.size}`);
  if (size === head?.size) return anchored(intake);

  const base = latest && latest.size > (head?.size ?? 0) ? latest : head;
  if (base && size < base.size) {
    const repeated = known.some((other) => other.size === size) && size > (head?.size ?? 0);
    if (repeated) return { receipt: { state: "queued", urgent: log.urgent === 1, needsProofFrom: null } };
    return refuse("STALE", `the log has reached size ${base.size} already`, base.size);
  }
  if (size === base?.size)
    return head && log.stranded && from === head.size ? relink(intake, head) : queued(intake);
  const baseSize = base?.size ?? 0;
  if (from !== baseSize) return refuse("PROVE_FROM", `prove it from size ${baseSize}`, baseSize);
  if (!proves(intake, base))
    return fork(`its proof does not lead from the log as it was at size ${baseSize}`);
  if (!countsFit(base, checkpoint)) return fork(`its counts cannot follow from those at size ${baseSize}`);
  return extend(intake, base);
}

function fork(cause: string): Verdict {
  return refuse("FORK", `the checkpoint forks the log: ${cause}`);
}

/** A first checkpoint has nothing to agree with, and so no proof. */
function proves({ checkpoint, proof }: Intake, base: LogHead | null): boolean {
  if (!base) return true;
  return checkConsistency(treeHead(base), treeHead(checkpoint), proof.map(fromHex));
}

export function treeHead({ size, root }: Head): TreeHead {
  return { size, root: fromHex(root) };
}

/** The signer's accepted checkpoints agree with each other, so only the nearest two can tell of a conflict. */
async function neighbours({ db, log, checkpoint: { size } }: Intake): Promise<SignedCheckpoint[]> {
  const own = db
    .selectFrom("checkpoints")
    .select("signed")
    .where((eb) => eb.and({ log_id: log.id, signer: log.signer }))
    .limit(1);
  const above = await own.where("size", ">=", size).orderBy("size").execute();
  const below = await own.where("size", "<", size).orderBy("size", "desc").execute();
  return [...above, ...below].map(({ signed }) => JSON.parse(signed) as SignedCheckpoint);
}

/** One pair for each accepted checkpoint is kept: more would prove nothing more. */
async function keepConflict({ db, log, checkpoint, now }: Intake, rival: SignedCheckpoint): Promise<Verdict> {
  const kept = await db
    .insertInto("conflicts")
    .values({
      log_id: log.id,
      size: rival.size,
      checkpoints: JSON.stringify([rival, checkpoint]),
      found_at: now,
    })
    .onConflict((conflict) => conflict.doNothing())
    .returning("id")
    .executeTakeFirst();
  const cause = `it contradicts the signed checkpoint of size ${rival.size}, and the pair is published`;
  return { ...fork(cause), newConflict: kept !== undefined };
}

async function extend(intake: Intake, base: LogHead | null): Promise<Verdict> {
  const { client, checkpoint } = intake;
  const refusal = budgetRefusal(client);
  if (refusal) return { refusal };
  await storeLink(intake, base);
  return { ...(await queued(intake, asLatest(checkpoint, client))), added: true };
}

/** A checkpoint that another sender anchored needs no gas, but may still lack its timestamp. */
async function anchored({ db, log, client, checkpoint }: Intake): Promise<Verdict> {
  if (checkpoint.size > log.latest_size) {
    await db.updateTable("logs").set(asLatest(checkpoint, client)).where("id", "=", log.id).execute();
  }
  return { receipt: { state: "anchored", urgent: false, needsProofFrom: null } };
}

function asLatest(checkpoint: SignedCheckpoint, { name }: Caller): Partial<Row<"logs">> {
  return { latest: JSON.stringify(checkpoint), latest_size: checkpoint.size, client: name, unstamped: 1 };
}

/** Takes the proof from a head that someone else anchored. */
async function relink(intake: Intake, head: LogHead): Promise<Verdict> {
  if (!proves(intake, head) || !countsFit(head, intake.checkpoint))
    return fork(`it does not follow from the anchor of size ${head.size}`);
  await storeLink(intake, head);
  return queued({ ...intake, log: { ...intake.log, stranded: 0 } }, { stranded: 0 });
}

async function storeLink({ db, log, checkpoint, proof, now }: Intake, base: LogHead | null): Promise<void> {
  await db
    .insertInto("checkpoints")
    .values({
      log_id: log.id,
      signer: log.signer,
      size: checkpoint.size,
      root: checkpoint.root,
      signed: JSON.stringify(checkpoint),
      from_size: base?.size ?? 0,
      from_root: base?.root ?? ZERO_ROOT,
      proof: base ? proof.join("") : "",
      accepted_at: now,
    })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Past the limit on urgent anchors a checkpoint waits for its round: evidence is never turned away for it. */
async function queued(intake: Intake, changes: Partial<Row<"logs">> = {}): Promise<Verdict> {
  const { db, log, client, checkpoint, now } = intake;
  // A client repeats its request until the anchor is there, which must not use up its allowance.
  let urgent = log.urgent === 1 || log.urgent_size >= checkpoint.size;
  if (intake.urgent && log.urgent_size < checkpoint.size) {
    urgent ||= await takeUrgent(db, client, now);
    if (urgent) changes = { ...changes, urgent: 1, urgent_size: checkpoint.size };
  }
  if (Object.keys(changes).length > 0)
    await db.updateTable("logs").set(changes).where("id", "=", log.id).execute();
  return { receipt: { state: "queued", urgent, needsProofFrom: needsProofFrom(log) } };
}
