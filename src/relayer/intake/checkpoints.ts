import { checkpointDigest, isSignedBy } from "../../chain/checkpoints";
import type { Hex } from "../../core/checkpoint";
import { httpError } from "../../io/http-api";
import type { Caller } from "../access/allowance";
import type { CheckpointReceipt, CheckpointRequest } from "../client/protocol";
import type { Service } from "../service";
import type { Db } from "../store/tables";
import { countsFit } from "./counts";
import { judge, refuseSigner, type Verdict } from "./judge";
import { readLog, type Log, type LogBook } from "./logs";
import { recoverKey } from "./signature";

/** Checks a checkpoint's signature and proof, and resolves once it is on disk. */
export async function acceptCheckpoint(
  service: Service,
  logs: LogBook,
  client: Caller,
  request: CheckpointRequest,
): Promise<CheckpointReceipt> {
  const { metrics, log: logger } = service;
  const { checkpoint } = request;
  if (!countsFit(null, checkpoint)) {
    throw httpError(
      409,
      "BAD_CHECKPOINT",
      "no log of this size can have these counts of batches, records and pauses",
    );
  }
  const verdict = await decide(service, logs, client, request);
  if ("refusal" in verdict) {
    if (verdict.newConflict) {
      metrics.conflicts.inc();
      logger.warn({ logId: checkpoint.logId, size: checkpoint.size }, "a key signed conflicting checkpoints");
    }
    throw verdict.refusal;
  }
  if (verdict.added) metrics.accepted.inc({ kind: "checkpoint" });
  if (verdict.receipt.urgent) service.wake();
  return verdict.receipt;
}

async function decide(
  { store, node, config }: Service,
  logs: LogBook,
  client: Caller,
  request: CheckpointRequest,
): Promise<Verdict> {
  const { logId, signature } = request.checkpoint;
  const withLog = <T>(work: (db: Db, log?: Log) => T | Promise<T>): Promise<T> =>
    store.write(async (db) => work(db, await readLog(db, logId, { lock: store.locksRows })));
  const digest = checkpointDigest(config.network, request.checkpoint);
  const key = recoverKey(digest, signature);
  const fits = (log: Log): boolean => log.signer === key && log.standing === "open";

  // Most requests are for a log that was read this round, and take one visit to the database.
  const verdict = await withLog((db, log) =>
    log && fits(log) && logs.reliesOn(log)
      ? judge({ ...request, db, log, client, now: config.now() })
      : undefined,
  );
  if (verdict) return verdict;

  const found = await logs.find(logId, fits);
  const byWallet =
    found.signer !== key && (await isSignedBy(node.connection, found.signer, digest, signature));
  const signer: Hex | undefined = byWallet ? found.signer : key;
  return withLog(
    (db, log = found) =>
      refuseSigner(log, signer) ?? judge({ ...request, db, log, client, now: config.now() }),
  );
}
