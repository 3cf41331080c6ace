import { AnchorClient, appointSigner } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import type { Write } from "../chain/write";
import type { Hex } from "../core/checkpoint";
import { currentLog, requireIdentity } from "./identity";
import { Keyring } from "./keyring";
import { readNetworks } from "./networks";
import { openingWrites } from "./opening";
import { deliver } from "./outbox";
import { carryOut, ownerAccount, type SentWrite } from "./owner";
import { exclusively, Rotation, type RotateOptions } from "./rotation";

export interface RotateResult {
  oldKey: Hex;
  newKey: Hex;
  signedByOldKey: boolean;
  /** Whether the entry is in the log. If not, it waits for the ledger's writer. */
  logged: boolean;
  sent: SentWrite[];
}

/**
 * Replaces the ledger's signing key (TML §11.3): on each chain it appoints a new key and revokes the old, and it
 * logs a `tml.key_rotation` entry signed by both. A running lantern changes keys by itself. After an
 * `UnavailableError` or a crash, call it again: it finishes the same rotation.
 *
 * @example
 * const { newKey } = await rotateKey("ledger", { reason: "compromised" });
 */
export async function rotateKey(dir: string, options: RotateOptions = {}): Promise<RotateResult> {
  await requireIdentity(dir);
  return exclusively(dir, () => rotate(dir, options));
}

async function rotate(dir: string, options: RotateOptions): Promise<RotateResult> {
  const [identity, networks] = [await requireIdentity(dir), await readNetworks(dir)];
  const keys = new Keyring(dir, options);
  const owner = ownerAccount(identity.owner, keys, options);
  const { id } = currentLog(identity);
  const rotation = await Rotation.begin(keys, identity, id, options);
  const { old_key: oldKey, new_key: newKey, old_signature } = rotation.entry;
  let spoiled = false;

  // Appointing comes first: it alone stops the old key, and leaves a running lantern no moment without a key.
  const plan = async (connection: Connection): Promise<Write[]> => {
    const log = await new AnchorClient(connection).log(id);
    const revocation = await rotation.revocations(connection, log);
    if (await rotation.isRevoked(connection, newKey)) spoiled = true;
    else if (!log) return [...(await openingWrites(connection, identity, keys)), ...revocation];
    else if (!log.closed && log.signer !== newKey) return [appointSigner(id, newKey), ...revocation];
    return revocation;
  };
  const outcome = await carryOut(networks, owner, plan, options);
  if (outcome.done.length === 0) outcome.requireAll();
  await rotation.post();
  const logged = await deliver(dir, options.onNotice);
  outcome.requireAll();
  await rotation.finish();
  if (!spoiled)
    return { oldKey, newKey, signedByOldKey: old_signature !== undefined, logged, sent: outcome.sent };
  const message = `the new key ${newKey} is itself revoked, so another takes its place`;
  options.onNotice?.({ level: "warning", code: "KEY_REVOKED", message });
  return rotate(dir, { ...options, newKey: undefined });
}
