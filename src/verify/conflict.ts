import { AnchorClient } from "../chain/anchor";
import { checkpointDigest, isSignedBy } from "../chain/checkpoints";
import type { Connection } from "../chain/connection";
import { chainLabel } from "../chain/network";
import { checkpointsConflict, type Hex, type SignedCheckpoint } from "../core/checkpoint";
import type { ConflictProof } from "../core/proof";
import { askChain, type Sources } from "./sources";
import { combine, finding, type Findings } from "./verdict";

/** Checks evidence against a vendor: that the keys of one log signed two histories. */
export async function checkConflict({ checkpoints }: ConflictProof, sources: Sources): Promise<Findings> {
  const [first, second] = checkpoints;
  const { logId } = first;
  const about = { claim: "The log's keys signed two histories that cannot both be true.", logId };
  if (second.logId !== logId || !checkpointsConflict(first, second)) {
    return combine(about, finding("conflict", "invalid", "both checkpoints could be true"));
  }
  const signed = await askChain("signatures", sources, async (chain) => {
    const anchors = new AnchorClient(chain);
    const log = await anchors.log(logId);
    if (!log) return finding("signatures", "invalid", `${chainLabel(chain.network)} has no such log`);
    const keys = new Set([log.signer, ...(await anchors.signers(logId)).map(({ signer }) => signer)]);
    const [a, b] = await Promise.all(checkpoints.map((checkpoint) => signerAmong(chain, keys, checkpoint)));
    if (!a || !b) return finding("signatures", "invalid", `no key of the log signed checkpoint ${a ? 2 : 1}`);
    if (a === b) return finding("signatures", "verified", `the log's key ${a} signed both`);
    const warnings = ["two different keys signed: one may have been stolen, or used after it was replaced"];
    return { ...finding("signatures", "verified", `signed by the log's keys ${a} and ${b}`), warnings };
  });
  const reason = `the checkpoints of sizes ${first.size} and ${second.size} contradict each other`;
  return combine(about, finding("conflict", "verified", reason), signed);
}

async function signerAmong(
  chain: Connection,
  keys: Set<Hex>,
  checkpoint: SignedCheckpoint,
): Promise<Hex | undefined> {
  const digest = checkpointDigest(chain.network, checkpoint);
  for (const key of keys) if (await isSignedBy(chain, key, digest, checkpoint.signature)) return key;
  return undefined;
}
