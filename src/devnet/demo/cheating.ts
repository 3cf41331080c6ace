/** What a dishonest vendor would try. The product's own commands do none of this, so it is done by hand. */
import { FundedAccount } from "../../chain/account";
import { rejectionsIn } from "../../chain/anchor-events";
import { anchorCheckpointsCall, signCheckpoint, type ProvedCheckpoint } from "../../chain/checkpoints";
import { Connection } from "../../chain/connection";
import type { Outcome } from "../../chain/enums";
import { readKeyFile } from "../../chain/key-file";
import { toHex } from "../../core/bytes";
import { checkpointOf, type Checkpoint } from "../../core/checkpoint";
import { entryLeaf, isRecord, type Seal } from "../../core/entry";
import type { DecisionRecord } from "../../core/record";
import { sha256 } from "../../core/sha256";
import { MemoryTree } from "../../core/tree";
import { proveConsistency } from "../../core/tree-proof";
import { Keyring } from "../../lantern/keyring";
import { LedgerReader } from "../../ledger/reader";
import type { Stack } from "../stack";
import type { Vendor } from "./vendors";

/** The record as its vendor would rather have had it, and what was changed. */
export function falsify(record: DecisionRecord): { edited: DecisionRecord; change: string } {
  if (record.decision_state !== 1) {
    return {
      edited: { ...record, decision_state: 1 },
      change: `decision_state from ${record.decision_state} to 1`,
    };
  }
  return { edited: { ...record, input_hash: toHex(sha256("another input")) }, change: "input_hash" };
}

/** Signs the vendor's anchored log grown by one batch, with `edited` in place of the record of its id. */
export async function signNextBatch(
  { network }: Stack,
  vendor: Vendor,
  edited?: DecisionRecord,
): Promise<ProvedCheckpoint> {
  const reader = await LedgerReader.open(vendor.dir);
  const head = reader.latestCheckpoint() as Checkpoint;
  const tree = new MemoryTree();
  for (const { entry } of reader.entries(0, head.size)) {
    tree.append(
      entryLeaf(edited && isRecord(entry) && entry.sequence_id === edited.sequence_id ? edited : entry),
    );
  }
  const { records, pauses } = head;
  const timestamp = new Date().toISOString();
  const seal: Seal = {
    kind: "seal",
    timestamp,
    batch: head.batch + 1,
    previous_root: toHex(tree.root()),
    records,
    pauses,
  };
  tree.append(entryLeaf({ kind: "example.note", timestamp, body: "nothing to see here" }));
  tree.append(entryLeaf(seal));
  const signer = await readKeyFile(new Keyring(vendor.dir, {}).path("signer"));
  const next = { ...checkpointOf(seal, tree.size, toHex(tree.root())), logId: vendor.logId };
  const proof = proveConsistency(tree, head.size, tree.size).map(toHex);
  return { checkpoint: await signCheckpoint(network, signer, next), from: head.size, proof };
}

/** Sends a checkpoint past the relayer, straight to the contract, and gives the contract's answer. */
export async function sendToContract(
  { network, anvil }: Stack,
  item: ProvedCheckpoint,
): Promise<Outcome | undefined> {
  const payer = new FundedAccount(new Connection(network), anvil.funded);
  const { logs } = await payer.submit(anchorCheckpointsCall(network, [item]));
  return rejectionsIn(network, logs)[0]?.reason;
}
