import { checkpointDigest, isSignedBy } from "../../chain/checkpoints";
import type { Hex, SignedCheckpoint } from "../../core/checkpoint";
import { httpError } from "../../io/http-api";
import type { ApiClient } from "../access/clients";
import type { CheckpointReceipt, CheckpointRequest } from "../client/protocol";
import type { Service } from "../service";
import { countsFit } from "./counts";
import { judge, refuseSigner } from "./judge";
import { lockLog, type LogBook } from "./logs";
import { recoverKey } from "./signature";

/** Checks a checkpoint's signature and proof, and resolves once it is on disk. */
export async function acceptCheckpoint(
  service: Service,
  logs: LogBook,
  client: ApiClient,
  request: CheckpointRequest,
): Promise<CheckpointReceipt> {
  const { store, config, metrics, log: logger } = service;
  const { checkpoint } = request;
  if (!countsFit(null, checkpoint)) {
    throw httpError(
      409,
      "BAD_CHECKPOINT",
      "no log of this size can have these counts of batches, records and pauses",
    );
  }
  const signer = await signerOf(service, logs, checkpoint);

  const verdict = await store.write(async (db) => {
    const log = await lockLog(store, db, checkpoint.logId);
    return refuseSigner(log, signer) ?? judge({ ...request, db, log, client, now: config.now() });
  });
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

/** Who signed: the key that the signature gives, or the log's signer if that is a wallet and accepts it. */
async function signerOf(
  { config, node }: Service,
  logs: LogBook,
  checkpoint: SignedCheckpoint,
): Promise<Hex | undefined> {
  const digest = checkpointDigest(config.network, checkpoint);
  const key = recoverKey(digest, checkpoint.signature);
  const { signer } = await logs.find(
    checkpoint.logId,
    (log) => log.signer === key && log.standing === "open",
  );
  if (signer === key) return key;
  return (await isSignedBy(node.connection, signer, digest, checkpoint.signature)) ? signer : key;
}
